"""When an earthquake's waves pass a station."""

from __future__ import annotations

import math
from typing import NamedTuple

from pyproj import Geod

from ...firmware_bridge.chunk import NS_PER_S
from ..event import Event
from ..station import Station, station_id

_VP_OVER_VS = 1.75
_CRUST_KM = 40.0  # a deeper source sends no Lg
_P_KM_S = 6.0
_LG_KM_S = 3.4  # the group velocity of the crust's largest waves
_SLOWEST_KM_S = 2.7
_CORE_S = 2.0
_TAIL_S = 6.0
LONGEST_RUPTURE_S = 60.0
_NEAREST_KM = 1.0
_EARTH = Geod(ellps="WGS84")


class Passage(NamedTuple):
    """Times are in seconds after a chosen zero, by the station's clock."""

    origin_s: float
    p_s: float
    s_s: float
    core_end_s: float  # the peak is due by then, unless the rupture is long
    end_s: float  # and after this it cannot be this earthquake's
    range_km: float  # from the hypocentre
    distance_km: float
    azimuth_deg: float


def rupture_s(magnitude: float) -> float:
    """A generous duration: 1 s at magnitude 4, and 10 s at 6."""
    return min(10 ** ((magnitude - 4) / 2), LONGEST_RUPTURE_S)


class Passages:
    """One event's. They follow each station's picks, so an error in the origin or a clock matters little."""

    def __init__(self, event: Event) -> None:
        self._origin = event.origin
        self._reach_km = max((arrival.distance_km for arrival in event.arrivals), default=0.0)
        latest_first = sorted(event.arrivals, key=lambda arrival: -arrival.pick.time_ns)
        self.first_arrivals = {(station_id(each.pick), each.pick.phase): each for each in latest_first}

    def reaches(self, name: str, passage: Passage) -> bool:
        """Whether it matters at a station: that one picked it, or one further away did."""
        is_picked = (name, "P") in self.first_arrivals or (name, "S") in self.first_arrivals
        return is_picked or passage.distance_km <= self._reach_km

    def at(self, station: Station, zero_ns: int) -> Passage:
        origin = self._origin
        place = station.at(origin.time_ns)
        azimuth_deg, _, distance_m = _EARTH.inv(
            origin.longitude, origin.latitude, place.longitude, place.latitude
        )
        distance_km = distance_m / 1000
        range_km = max(math.hypot(distance_km, origin.depth_km + place.elevation_m / 1000), _NEAREST_KM)
        origin_s = (origin.time_ns - zero_ns) / NS_PER_S
        p_s = origin_s + range_km / _P_KM_S
        if arrival := self.first_arrivals.get((station.id, "P")):
            p_s = (arrival.pick.time_ns - zero_ns) / NS_PER_S
            origin_s += arrival.correction_s
        s_s = p_s + max(p_s - origin_s, 0.0) * (_VP_OVER_VS - 1)
        if arrival := self.first_arrivals.get((station.id, "S")):
            s_s = (arrival.pick.time_ns - zero_ns) / NS_PER_S
            p_s = min(p_s, s_s)
        crust_km = range_km if origin.depth_km < _CRUST_KM else 0.0
        core_end_s = max(s_s, origin_s + crust_km / _LG_KM_S) + _CORE_S
        end_s = max(s_s + (s_s - p_s) / 3, origin_s + crust_km / _SLOWEST_KM_S) + _TAIL_S
        return Passage(origin_s, p_s, s_s, core_end_s, end_s, range_km, distance_km, azimuth_deg)
