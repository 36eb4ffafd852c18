"""The station's virtual environment, from this checkout and with nothing compiled."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Mapping

from roles import CHECKOUT, SCRIPTS, plugin, run

_BUILD_TOOLS = ("setuptools==68.0.0", "wheel==0.42.0")  # the last for Python 3.7
_IMPORTS = "numpy, paho.mqtt.client, serial"
_PIP_FAILED = "pip failed (see above): check this machine's date, and that it reaches the internet"


def make_environment(
    home: Path, host: Mapping[str, Any], platform: Mapping[str, Any], variables: Mapping[str, str]
) -> Path:
    """Returns its folder, which is the one that the playbook would make."""
    has_pip = not subprocess.run([sys.executable, "-c", "import pip"], stderr=subprocess.DEVNULL).returncode
    packages = platform["packages"] + ([] if has_pip else ["python3-pip"])
    run(
        *("sh", SCRIPTS / "debian-packages.sh", "install", variables["shakepick_apt_archive"], *packages),
        failure="the Debian packages are missing (see above)",
    )
    wheels = home / "wheels"
    wheels.mkdir(parents=True, exist_ok=True)
    shutil.copy(SCRIPTS / "release-tool.sh", home / "release-tool.new")
    (home / "release-tool.new").chmod(0o755)
    (home / "release-tool.new").replace(home / "release-tool")
    with tempfile.TemporaryDirectory(prefix="build-", dir=home) as scratch:
        package = _build_wheel(Path(scratch), wheels, variables["shakepick_pip_version"])
        requirements = ["@WHEEL@", *platform["requirements"]]
        sees_system = "python3-numpy" in packages
        recipe = [package["digest"], host["python"], host["architecture"], requirements, sees_system]
        name = f"{package['version']}-{plugin('shakepick', 'shakepick_secrets')['fingerprint'](recipe)}"
        folder = home / "environments" / name
        if not (folder / "complete").exists():
            wheel = Path(shutil.copy(package["wheel"], wheels))
            run(
                *("sh", SCRIPTS / "make-environment.sh", sys.executable, folder, str(sees_system).lower()),
                *(Path(package["pip"]).name, wheel.name, _IMPORTS, "--no-deps", "--only-binary=:all:"),
                *requirements,
                failure="the libraries could not be installed (see above)",
            )
    return folder


def _build_wheel(scratch: Path, wheels: Path, pip_version: str) -> dict[str, str]:
    """The system's pip only fetches a newer one: Buster's 18.1 cannot build this or find a runtime."""
    pip_wheel = wheels / f"pip-{pip_version}-py3-none-any.whl"
    quiet = ("--quiet", "--disable-pip-version-check", "--no-cache-dir", "--no-deps")
    if not pip_wheel.exists():
        run(
            sys.executable,
            "-m",
            "pip",
            "download",
            *quiet,
            "--dest",
            scratch,
            f"pip=={pip_version}",
            failure=_PIP_FAILED,
        )
        (scratch / pip_wheel.name).replace(pip_wheel)
    python = scratch / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", scratch / "venv", failure="Python has no venv module")
    run(
        python,
        pip_wheel / "pip",
        "install",
        *quiet,
        "--no-compile",
        pip_wheel,
        *_BUILD_TOOLS,
        failure=_PIP_FAILED,
    )
    answer = run(
        *("env", "PIP_QUIET=1", python, SCRIPTS / "controller_wheels.py", "--source", CHECKOUT),
        *("--cache", scratch, "--pip-version", pip_version, "--wheel-folder", wheels),
        failure=f"shakepick could not be built (see above): is {CHECKOUT} a whole copy of the source?",
        capture=True,
    )
    return json.loads(answer)
