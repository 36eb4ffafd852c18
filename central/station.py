"""Where a station stands."""

from __future__ import annotations

from dataclasses import dataclass

from ..edge.messages import Status
from ..edge.pick import Pick


@dataclass(frozen=True)
class Station:
    id: str  # NET.STA
    latitude: float
    longitude: float
    elevation_m: float  # of the sensor, above sea level


def station_id(message: Pick | Status) -> str:
    """In upper case, as SEED has it, so that a station file and a station's own settings need not agree."""
    return f"{message.network}.{message.station}".upper()
