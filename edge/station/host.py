"""The state of the machine that the station runs on. None means that it will not say."""

from __future__ import annotations

import ctypes
from pathlib import Path

_THERMAL_ZONE = Path("/sys/class/thermal/thermal_zone0/temp")
_TIME_ERROR = 5
_TIMEX_BYTES = 512  # more than struct timex takes on any platform

_adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)


class Host:
    """What a station asks of its machine. A simulated station has a subclass."""

    def is_clock_synced(self) -> bool | None:
        return is_clock_synced()

    def cpu_temperature_c(self) -> float | None:
        return cpu_temperature_c()


def is_clock_synced() -> bool | None:
    """The kernel's verdict, which ntpd, chrony and timesyncd feed. It lapses if they lose their servers."""
    if _adjtimex is None:
        return None
    state = _adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))  # all zero: only reads
    return None if state < 0 else state != _TIME_ERROR


def cpu_temperature_c() -> float | None:
    try:
        return int(_THERMAL_ZONE.read_text()) / 1000
    except (OSError, ValueError):
        return None
