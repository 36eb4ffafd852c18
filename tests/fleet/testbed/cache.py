"""What takes long to make is made once, under $SHAKEPICK_FLEET_CACHE (default ~/.cache/shakepick/fleet)."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

_CACHE = Path(os.environ.get("SHAKEPICK_FLEET_CACHE", Path.home() / ".cache/shakepick/fleet"))

slow = pytest.mark.skipif(not os.environ.get("SHAKEPICK_SLOW_TESTS"), reason="set SHAKEPICK_SLOW_TESTS=1")


def cached_folder(name, recipe, fill):
    """The folder that `fill(folder)` has filled. Another recipe gives another folder."""
    folder = _CACHE / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]}"
    _CACHE.mkdir(parents=True, exist_ok=True)
    with Path(f"{folder}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # parallel test workers fill it once
        if not Path(f"{folder}.complete").exists() or not folder.exists():
            shutil.rmtree(folder, ignore_errors=True)
            fill(folder)
            Path(f"{folder}.complete").touch()
    return folder


def run(*command, check=True, **options):
    """Run to the end. A failure shows what the command said."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert not (check and result.returncode), f"{command}:\n{result.stdout[-6000:]}\n{result.stderr[-3000:]}"
    return result


def require(is_there, what):
    """Skip for lack of something, except in CI, where a skip would hide the whole fleet."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"the fleet tests need {what}")
