"""What a station needs on each platform, and why some cannot work. install.sh runs this too."""

from __future__ import annotations

import re
from typing import Any, Callable, Mapping

Host = Mapping[str, Any]  # what probe.sh prints

_ATLAS = ["libatlas3-base", "libgfortran5"]
# By Python and word size. tflite-runtime needs numpy 1 without saying so, and its 2.12.0 installs on
# Bullseye but cannot load there. PyPI has no numpy for 32-bit ARM: Buster and Bullseye get it from the extra
# index that Raspberry Pi OS sets up, and Bookworm has a good one of its own.
_PLATFORMS: dict[tuple[str, int], tuple[str, list[str], list[str]]] = {
    # glibc, wheels, Debian packages
    ("3.7", 32): ("2.28", ["tflite-runtime==2.11.0", "numpy==1.21.4"], _ATLAS),  # a stock Shake
    ("3.7", 64): ("2.27", ["tflite-runtime==2.11.0", "numpy==1.21.6"], []),
    ("3.9", 32): ("2.31", ["tflite-runtime==2.13.0", "numpy==1.21.4"], _ATLAS),
    ("3.9", 64): ("2.27", ["tflite-runtime==2.13.0", "numpy==1.26.4"], []),
    ("3.11", 32): ("2.34", ["tflite-runtime==2.14.0"], ["python3-numpy"]),
    ("3.11", 64): ("2.34", ["tflite-runtime==2.14.0", "numpy==1.26.4"], []),
    ("3.13", 64): ("2.34", ["ai-edge-litert==2.4.1", "numpy==2.2.6"], []),
}
_ARCHITECTURES = {"armhf": (32, "armv7l"), "arm64": (64, "aarch64"), "amd64": (64, "x86_64")}
# The rest of what the live loop imports. ObsPy, and SciPy with it, would take ten times the space.
_PURE_WHEELS = ["paho-mqtt==2.1.0", "pyserial==3.5", "tomli==2.0.1", "typing-extensions==4.7.1"]
_OLDEST_SYSTEMD = 241
_ELSEWHERE = "or run the station on another computer and send it the samples"


def platform(host: Host) -> dict[str, Any]:
    """Empty where no runtime works."""
    bits, wheel_machine = _ARCHITECTURES.get(host["architecture"], (0, ""))
    if (host["python"], bits) not in _PLATFORMS:
        return {}
    glibc, wheels, packages = _PLATFORMS[host["python"], bits]
    return {
        "glibc": glibc,
        "wheels": wheels,
        "requirements": wheels + _PURE_WHEELS,
        "packages": packages,
        "wheel_machine": wheel_machine,
    }


def refusal(host: Host, python_path: str, needs_systemd: bool = True) -> str:
    """Why no station can run there, and what to do. Empty if one can."""
    if re.match("armv[3-6]", host["machine"]):
        return f"No TFLite runtime runs on ARMv6 ({host['machine']}): use a Pi 2 or later, {_ELSEWHERE}."
    if host["architecture"] not in _ARCHITECTURES:
        return (
            f"This is not Debian or Raspberry Pi OS on {', '.join(_ARCHITECTURES)} "
            f"(dpkg says '{host['architecture']}'): install one of those, {_ELSEWHERE}."
        )
    if not host["python"]:
        return f"There is no {python_path}: install python3, or set shakepick_python."
    needs = platform(host)
    if not needs:
        return (
            f"There is no TFLite wheel for Python {host['python']} on {host['architecture']} that is known "
            f"to work: use Buster, Bullseye, Bookworm or 64-bit Trixie, {_ELSEWHERE}."
        )
    if _numbers(host["glibc"]) < _numbers(needs["glibc"]):
        return (
            f"The wheels for Python {host['python']} need glibc {needs['glibc']}, not {host['glibc']}: "
            "use the system's own Python, or upgrade the system."
        )
    if needs_systemd and host["systemd"] < _OLDEST_SYSTEMD:
        return f"The service needs a running systemd {_OLDEST_SYSTEMD} or later: upgrade the system."
    return ""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"station_platform": platform, "station_refusal": refusal}
