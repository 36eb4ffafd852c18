"""A located earthquake."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..edge.pick import Pick
from .magnitude import Magnitude, StationMagnitude

KM_PER_DEGREE = 111.195
ARRIVAL_MEASURES = ("residual_s", "distance_km", "azimuth_deg", "weight", "correction_s")
USUAL_UNCERTAINTY_S = {"P": 0.05, "S": 0.1}  # for a pick that states none
FALSE = "false"
REVIEWS = ("earthquake", "explosion", "other", FALSE)  # the operator's verdicts
EVENT_TYPES = {  # QuakeML's, for each verdict
    None: "earthquake",
    "earthquake": "earthquake",
    "explosion": "explosion",
    "other": "other event",
    FALSE: "not existing",
}
CAVEATS = ("few_picks", "wide_gap", "large_error", "at_limit", "at_ceiling", "amid_noise", "maybe_distant")


@dataclass(frozen=True)
class Arrival:
    """A pick as part of an event."""

    pick: Pick
    residual_s: float  # observed less predicted
    distance_km: float  # from the epicentre
    azimuth_deg: float  # of the station, seen from the epicentre
    weight: float  # 1 for a pick that fits, near 0 for an outlier
    correction_s: float = 0.0  # the station's delay, which was taken off the pick's time


class StoredPick(NamedTuple):
    """A pick, with its event and its part in it if it has one."""

    pick: Pick
    event_id: str | None
    arrival: Arrival | None


@dataclass(frozen=True)
class Origin:
    """Where and when. The errors are at 68% confidence; the horizontal ones are an ellipse's half-axes."""

    time_ns: int
    latitude: float
    longitude: float
    depth_km: float  # below sea level
    time_error_s: float
    horizontal_error_km: float
    horizontal_error_minor_km: float
    horizontal_error_azimuth_deg: float
    depth_error_km: float
    rms_s: float
    azimuthal_gap_deg: float
    pick_count: int
    station_count: int
    score: float  # natural logarithm of the odds of an earthquake against a chance meeting of picks
    caveats: tuple[str, ...]  # why the picks barely constrain it

    @property
    def poorly_constrained(self) -> bool:
        return bool(self.caveats)


@dataclass(frozen=True)
class Event:
    """One revision of an event.

    It is withdrawn if later picks show it was no earthquake of its own, and then has no arrivals. One that
    the operator calls false is withdrawn too, but keeps them.
    """

    id: str
    revision: int
    origin: Origin
    arrivals: tuple[Arrival, ...]
    withdrawn: bool = False
    magnitude: Magnitude | None = None
    station_magnitudes: tuple[StationMagnitude, ...] = ()
    review: str | None = None
