"""Where a station stands."""

from __future__ import annotations

from dataclasses import dataclass

from ..edge.pick import Pick


@dataclass(frozen=True)
class Station:
    id: str  # NET.STA
    latitude: float
    longitude: float
    elevation_m: float  # of the sensor, above sea level


def station_id(pick: Pick) -> str:
    return f"{pick.network}.{pick.station}"
