"""A whole 32-bit ARM Debian 11 under qemu, for installing into. It has no running systemd."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from . import wheels
from .cache import cached_folder, run
from .debian import bootstrap_command, index_packages

_INSTALLED, _OFFERED = "python3,python3-distutils", "libatlas3-base python3-numpy"
# The kernel hands ARM programs to qemu, within this user namespace alone (Linux 6.7 or later).
_ARM_ELF = r"\x7fELF\x01\x01\x01" + r"\x00" * 9 + r"\x02\x00\x28\x00"
_MASK = r"\xff" * 7 + r"\x00" + r"\xff" * 8 + r"\xfe\xff\xff\xff"
_EMULATE = f"""
mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
printf %s ':arm:M::{_ARM_ELF}:{_MASK}:'"$(command -v qemu-arm-static)":F >/proc/sys/fs/binfmt_misc/register
exec "$@"
"""
_ENTER = """
for folder in dev proc; do mount --rbind /$folder "$1/$folder"; done
exec chroot "$1" env -i QEMU_CPU=cortex-a15 PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root sh -ec "$2"
"""


def start_emulated(*command):
    """As root, with every user mapped to itself."""
    process = subprocess.Popen(
        [
            *("unshare", "--user", "--mount", "sh", "-c", 'echo; read mapped; exec "$@"', "-"),
            *("sh", "-ec", _EMULATE, "-", *command),
        ],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    process.stdout.readline()
    for name in ("uid_map", "gid_map"):
        Path(f"/proc/{process.pid}/{name}").write_text("0 0 65536")
    os.write(process.stdin.fileno(), b"\n")
    return process


def _output(process):
    output = process.communicate()[0]
    assert process.returncode == 0, output[-6000:]
    return output.strip()


def _build(root):
    options = ("--mode=root", "--arch=armhf", "--skip=check/qemu,chroot/mount")
    _output(start_emulated(*bootstrap_command("bullseye", root, _INSTALLED, _OFFERED, *options)))
    index_packages(root)


class ArmRoot:
    def __init__(self, folder):
        self.root = folder
        run("cp", "-a", cached_folder("bullseye-armhf", (_INSTALLED, _OFFERED), _build), folder)
        self._fill_index()

    def start(self, script):
        return start_emulated("sh", "-ec", _ENTER, "-", self.root, script)

    def shell(self, script):
        return _output(self.start(script))

    def _fill_index(self):
        """PyPI has no numpy for this system, so Debian's stands in under the wanted version's name.

        Like the wheel that a Shake gets, it cannot load without a BLAS from apt. The runtime that fits it is
        a Shake's own, 2.11.0, which is renamed likewise.
        """
        runtime, numpy, *others = wheels.station_requirements("3.9", "armhf")
        index, scratch = self.root / "srv/wheels", self.root / "srv/scratch"
        wanted = ["tflite-runtime==2.11.0", *others]
        shutil.copytree(wheels.wheel_folder("3.9", ["manylinux2014_armv7l"], wanted), index)
        (real_runtime,) = index.glob("tflite_runtime-*")
        shutil.unpack_archive(real_runtime, scratch, "zip")
        run("dpkg-deb", "--extract", *self.root.glob("srv/packages/python3-numpy_*.deb"), scratch)
        _pack(scratch / "tflite_runtime", runtime, index)
        _pack(scratch / "usr/lib/python3/dist-packages/numpy", numpy, index)
        (self.root / "etc/pip.conf").write_text(wheels.PIP_CONF)


def _pack(package, requirement, index):
    name, version = requirement.replace("-", "_").split("==")
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: false\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(index / f"{name}-{version}-cp39-cp39-linux_armv7l.whl", "w") as wheel:
        for path in filter(Path.is_file, package.rglob("*")):
            wheel.write(path, path.relative_to(package.parent))
        for file, text in about.items():
            wheel.writestr(f"{name}-{version}.dist-info/{file}", text)
