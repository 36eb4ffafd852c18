"""Where a station stands."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..edge.messages import Status
from ..edge.pick import Pick


@dataclass(frozen=True)
class Station:
    id: str  # NET.STA, or .STA from a file with no network codes
    latitude: float
    longitude: float
    elevation_m: float  # of the sensor, above sea level
    sensor: str = ""  # as the station file names it
    # Where it stood before, oldest first, each with the time at which it left.
    earlier: tuple[tuple[int, Station], ...] = field(default=(), compare=False, repr=False)

    def at(self, time_ns: int) -> Station:
        """The station as it was at that time."""
        return next((place for left_ns, place in self.earlier if time_ns < left_ns), self)


def station_id(message: Pick | Status) -> str:
    """In upper case, as SEED has it, so that a station file and a station's own settings need not agree."""
    return f"{message.network}.{message.station}".upper()
