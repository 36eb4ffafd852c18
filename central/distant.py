"""A wave from a source so far away that the network can tell only its direction."""

from __future__ import annotations

from dataclasses import dataclass

from ..edge.pick import Pick


@dataclass(frozen=True)
class Bearing:
    """When the wave crossed the network's centre, and how. The errors are at 68% confidence."""

    time_ns: int
    back_azimuth_deg: float  # towards the source, clockwise from north
    slowness_s_per_km: float
    time_error_s: float
    back_azimuth_error_deg: float
    slowness_error_s_per_km: float
    rms_s: float
    pick_count: int
    station_count: int
    score: float  # natural logarithm of the odds of such a wave against a chance meeting of picks


@dataclass(frozen=True)
class DistantPick:
    pick: Pick
    residual_s: float  # observed less predicted


@dataclass(frozen=True)
class DistantArrival:
    """One revision. It is withdrawn if later picks locate the source, or show that there was none."""

    id: str
    revision: int
    bearing: Bearing
    picks: tuple[DistantPick, ...]
    withdrawn: bool = False
