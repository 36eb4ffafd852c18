"""What a Raspberry Shake knows of itself, when we run on one."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Iterable

SETTINGS_FOLDER = Path("/opt/settings/sys")
NETWORK = "AM"
LOCATION = "00"
ACCELEROMETERS = ("ENZ", "ENN", "ENE")  # an RS4D's

_BOARD_PORTS = ("serial0", "ttyS0", "ttyAMA0")
_DOCKER_PREFIXES = ("172.17.", "172.18.")


def is_shake() -> bool:
    return SETTINGS_FOLDER.is_dir()


def station_id() -> str | None:
    """This Shake's `NET.STA`."""
    station = _setting("STN.txt")
    return f"{_setting('NET.txt') or NETWORK}.{station}" if station else None


def model(channels: Iterable[str]) -> str | None:
    """Which Shake has these channels, if any has."""
    codes = set(channels)
    if codes.isdisjoint(("EHZ", "SHZ")):
        return None
    if not codes.isdisjoint(ACCELEROMETERS):
        return "RS4D"
    if not codes.isdisjoint(("EHN", "EHE", "SHN", "SHE")):
        return "RS3D"
    return "RS&BOOM" if "HDF" in codes else "RS1D"


def is_own_address(address: str) -> bool:
    """Whether a datagram comes from this machine. A Shake's sender runs in a container."""
    if address.startswith("127.") or address == "::1":
        return True
    return is_shake() and (address.startswith(_DOCKER_PREFIXES) or address == _setting("ip.txt"))


def is_board_port(device: Path) -> bool:
    """Whether this is the port through which a Shake reads its own digitizer."""
    if not is_shake():
        return False
    target = os.path.realpath(device)
    names = {device.name, Path(target).name}
    return not names.isdisjoint(_BOARD_PORTS) or target == os.path.realpath("/dev/serial0")


def _setting(name: str) -> str:
    try:
        return (SETTINGS_FOLDER / name).read_text(encoding="ascii", errors="replace").strip()
    except OSError:
        return ""
