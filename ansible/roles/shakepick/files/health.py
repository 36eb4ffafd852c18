"""health.py SERVICE...: prints the state of this host's services as one line of JSON. Runs on Python 3.7."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

_TIMEOUT_S = 300


def _output(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=_TIMEOUT_S).stdout


def _examine(service: str) -> dict[str, Any]:
    unit = f"shakepick-{service}"
    shown = _output("systemctl", "show", "--property=LoadState,ActiveState,NRestarts", unit)
    state = dict(line.split("=", 1) for line in shown.splitlines())
    current = Path("/opt/shakepick", service, "current")
    report: dict[str, Any] = {
        "state": state["ActiveState"] if state["LoadState"] == "loaded" else "not installed",
        "restarts": int(state.get("NRestarts") or 0),
        "release": current.resolve().name if current.exists() else None,
    }
    if (current / "doctor").exists():
        try:
            report.update(json.loads(_output(str(current / "doctor"), "--format=json")))
        except (ValueError, subprocess.TimeoutExpired):
            detail = f"it gives no answer: run `sudo {current}/doctor`"
            report["checks"] = [{"check": "doctor", "result": "failed", "detail": detail}]
    return report


if __name__ == "__main__":
    print(json.dumps({service: _examine(service) for service in sys.argv[1:]}))
