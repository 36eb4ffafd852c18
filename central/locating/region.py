"""All that is fixed for one locator: stations, scales and travel times."""

from __future__ import annotations

import functools
import math

import numpy as np

from .mantle import continued, crust
from .network import Network
from .settings import Settings, scales_for
from .travel_times import TravelTimes
from .velocity import VelocityModel

FAR_LIMIT_KM = 1500.0  # beyond the network
SLOWEST_S_KM_S = 3.0  # on average, over a long path
_DEEPEST_KM = 700.0


class Region:
    """The network and its surroundings, on the user's flat layers."""

    events_per_s = 20 / 86400  # expected, before any pick is seen

    def __init__(self, network: Network, velocity: VelocityModel, settings: Settings) -> None:
        self.network = network
        self.settings = settings
        self.scales = scales_for(network, settings)
        self.ground_km = float(np.median(network.sites_km[:, 2]))
        self._velocity = velocity
        self._lay_out()
        self.crossing_s = self._s_time(2 * network.radius_km + self.scales.margin_km)
        self.reach_s = self._s_time(self.scales.reach_km)

    @functools.cached_property
    def far(self) -> Region:
        return _FarRegion(self.network, self._velocity, self.settings)

    def is_remote(self, source_km: np.ndarray) -> bool:
        """Whether the far region may describe a source here better than this one."""
        outside_km = math.hypot(source_km[0], source_km[1]) - self.network.radius_km
        return bool(outside_km > self.scales.margin_km or source_km[2] > 0.8 * self.scales.max_depth_km)

    def _lay_out(self) -> None:
        network, scales = self.network, self.scales
        self.floor_km = max(scales.max_depth_km, float(network.stations_km[:, 2].max()) + 1.0)
        # A fit may carry an event beyond the margin in which it was found, up to here.
        self.limit_km = 1.5 * network.radius_km + 3 * scales.margin_km + 10.0
        # Events are expected about this deep, give or take the spread, and less often beyond the outskirts.
        self.usual_depth_km = scales.usual_depth_km
        self.depth_spread_km = max(scales.usual_depth_km, 5.0)
        self.outskirts_km = max(scales.margin_km / 2, 1.0)
        self.separate_s = scales.neighbourhood_km / 2.0  # the most that rays travel apart from each other
        self.moho_km, self.crustal_s_per_km = crust(self._velocity)
        self.travel_times = TravelTimes(
            self._velocity, network.stations_km, self.limit_km + network.radius_km, self.floor_km
        )

    def _s_time(self, distance_km: float) -> float:
        """The longest that an S wave takes to go this far, with room for a model that is too fast."""
        depths_km = np.array([self.ground_km, self.floor_km])
        times_s = self.travel_times.grid_s(1, self.ground_km, np.array([distance_km]), depths_km)
        return 1.15 * float(times_s.max()) + self.scales.tolerance_s


class _FarRegion(Region):
    """Deep and regional sources: a round Earth, with IASP91 below the user's layers."""

    events_per_s = 5 / 86400

    def _lay_out(self) -> None:
        network, velocity = self.network, continued(self._velocity)
        lowest_km = float(network.stations_km[:, 2].max())
        self.floor_km = max(self.settings.max_depth_km or _DEEPEST_KM, lowest_km + 1.0)
        self.limit_km = network.radius_km + FAR_LIMIT_KM
        self.usual_depth_km, self.depth_spread_km, self.outskirts_km = 12.0, 15.0, 300.0
        self.separate_s = self.scales.neighbourhood_km / 8.0
        self.moho_km, self.crustal_s_per_km = crust(velocity)
        self.travel_times = TravelTimes(
            velocity, network.stations_km, self.limit_km + network.radius_km, self.floor_km, is_round=True
        )
