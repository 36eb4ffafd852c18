"""All that is fixed for one locator: stations, scales and travel times."""

from __future__ import annotations

import numpy as np

from .network import Network
from .settings import Settings, scales_for
from .travel_times import TravelTimes
from .velocity import VelocityModel


class Region:
    def __init__(self, network: Network, velocity: VelocityModel, settings: Settings) -> None:
        self.network = network
        self.settings = settings
        self.scales = scales_for(network, settings)
        self.ground_km = float(np.median(network.sites_km[:, 2]))
        self.floor_km = max(self.scales.max_depth_km, float(network.stations_km[:, 2].max()) + 1.0)
        # A fit may carry an event beyond the margin in which it was found, up to here.
        self.limit_km = 1.5 * network.radius_km + 3 * self.scales.margin_km + 10.0
        self.travel_times = TravelTimes(
            velocity, network.stations_km, self.limit_km + network.radius_km, self.floor_km
        )
        self.crossing_s = self._s_time(2 * network.radius_km + self.scales.margin_km)
        self.reach_s = self._s_time(self.scales.reach_km)

    def _s_time(self, distance_km: float) -> float:
        """The longest that an S wave takes to go this far, with room for a model that is too fast."""
        depths_km = np.array([self.ground_km, self.floor_km])
        times_s = self.travel_times.grid_s(1, self.ground_km, np.array([distance_km]), depths_km)
        return 1.15 * float(times_s.max()) + self.scales.tolerance_s
