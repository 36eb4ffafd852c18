"""Python on an emulated 32-bit Raspberry Pi: Debian's armhf packages and the armv7l tflite-runtime wheel.

    python tests/support/arm.py bullseye -m shakepick.cli models

Needs `apt-get install qemu-user-static mmdebstrap`, and root or user namespaces to unpack Debian.
Each system is built once, under $SHAKEPICK_ARM_CACHE (default ~/.cache/shakepick/arm).
"""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[2]
_CACHE = Path(os.environ.get("SHAKEPICK_ARM_CACHE", Path.home() / ".cache/shakepick/arm"))
_DEBIAN_PACKAGES = "python3,python3-numpy,libstdc++6"
_PURE_PYTHON_PACKAGES = ("paho-mqtt==2.1.0", "pyserial==3.5", "tomli==2.0.1")
_QEMU = "qemu-arm-static"


def missing_tools():
    return [tool for tool in (_QEMU, "mmdebstrap") if not shutil.which(tool)]


def debian_mirrors():
    """The mirror that this machine's apt uses; with none, mmdebstrap takes Debian's own."""
    if "SHAKEPICK_DEBIAN_MIRROR" in os.environ:
        return [os.environ["SHAKEPICK_DEBIAN_MIRROR"]]
    for path in (Path("/etc/apt/sources.list.d/debian.sources"), Path("/etc/apt/sources.list")):
        text = path.read_text() if path.exists() else ""
        found = re.search(r"^(?:URIs:|deb)\s+(\S+/debian)/?\s", text, re.MULTILINE)
        if found:
            return [found[1]]
    return []


@dataclass(frozen=True)
class ArmSystem:
    release: str
    python: str
    runtime: str
    wheel_platform: str

    def _install(self, root):
        sources = [f"deb {mirror} {self.release} main" for mirror in debian_mirrors()]
        unpack = [
            "mmdebstrap",
            "--quiet",
            "--variant=extract",
            "--arch=armhf",
            f"--include={_DEBIAN_PACKAGES}",
        ]
        subprocess.run([*unpack, self.release, str(root), *sources], check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--only-binary=:all:"]
        target = [
            f"--platform={self.wheel_platform}",
            f"--python-version={self.python}",
            f"--target={root}/site",
        ]
        subprocess.run([*pip, *target, f"tflite-runtime=={self.runtime}", *_PURE_PYTHON_PACKAGES], check=True)

    def _root(self):
        recipe = repr((self, _DEBIAN_PACKAGES, _PURE_PYTHON_PACKAGES)).encode()
        root = _CACHE / f"{self.release}-{hashlib.sha256(recipe).hexdigest()[:8]}"
        _CACHE.mkdir(parents=True, exist_ok=True)
        with root.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # parallel test workers build it once
            if not (root / "complete").exists():
                shutil.rmtree(root, ignore_errors=True)
                self._install(root)
                (root / "complete").touch()
            link = _checkout_link(root)
            if not link.is_symlink():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(_CHECKOUT)
        return root

    def command(self, *python_arguments):
        """The command line that runs this system's Python, where this checkout imports as `shakepick`."""
        root = self._root()
        libraries = root / "usr/lib/arm-linux-gnueabihf"
        environment = {
            # Unpacking runs no package scripts, so nothing links BLAS into the usual place.
            "LD_LIBRARY_PATH": f"{libraries}/blas:{libraries}/lapack",
            "PYTHONPATH": f"{root}/site:{_checkout_link(root).parent}",
            "PYTHONPYCACHEPREFIX": root / "bytecode",
            "PYTHONDONTWRITEBYTECODE": "",  # compiling numpy under qemu is too slow to repeat
            "PYTHONNOUSERSITE": 1,
        }
        settings = [word for name, value in environment.items() for word in ("-E", f"{name}={value}")]
        python = root / f"usr/bin/python{self.python}"
        return [
            str(word)
            for word in (_QEMU, "-cpu", "cortex-a15", "-L", root, *settings, python, *python_arguments)
        ]


def _checkout_link(root):
    """Checkouts share the cache, so each has a link of its own."""
    return root / "checkouts" / hashlib.sha256(bytes(_CHECKOUT)).hexdigest()[:8] / "shakepick"


# Debian 10, with a stock Shake's Python 3.7, has left the mirrors. Debian 11 takes the same runtime release.
SYSTEMS = {
    "bullseye": ArmSystem("bullseye", "3.9", "2.11.0", "manylinux2014_armv7l"),
    "bookworm": ArmSystem("bookworm", "3.11", "2.14.0", "manylinux_2_34_armv7l"),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SYSTEMS:
        sys.exit(f"usage: {sys.argv[0]} {'|'.join(SYSTEMS)} [PYTHON ARGUMENT ...]")
    if missing_tools():
        sys.exit("run `apt-get install qemu-user-static mmdebstrap` first")
    os.execvp(_QEMU, SYSTEMS[sys.argv[1]].command(*sys.argv[2:]))
