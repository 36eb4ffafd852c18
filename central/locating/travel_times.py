"""Travel times and their gradients from any hypocentre to the stations, looked up in a table."""

from __future__ import annotations

import numpy as np

from .mantle import flattened, flattened_depth_km
from .rays import first_arrivals_s
from .velocity import VelocityModel

PHASES = ("P", "S")  # arrays hold a phase as its index here

_MAX_LEVELS = 12
_LEVEL_SPACING_KM = 0.1
_MAX_ROUND_LEVELS = 4  # its many layers make each one costly


class TravelTimes:
    """The table holds time over straight-line distance. That ratio is smooth, constant in a uniform model,
    and changes little with a station's height, so a few receiver levels serve all stations.
    """

    def __init__(
        self,
        model: VelocityModel,
        stations_km: np.ndarray,
        max_distance_km: float,
        max_depth_km: float,
        is_round: bool = False,
    ) -> None:
        """`stations_km` has a row of east, north and depth for each station."""
        self._stations_km = stations_km
        highest_km, lowest_km = stations_km[:, 2].min(), stations_km[:, 2].max()
        level_count = min(
            _MAX_ROUND_LEVELS if is_round else _MAX_LEVELS,
            1 + round((lowest_km - highest_km) / _LEVEL_SPACING_KM),
        )
        self._levels_km = np.linspace(highest_km, lowest_km, level_count)
        self._level = np.abs(stations_km[:, 2:] - self._levels_km).argmin(axis=1)

        tops_km = np.array([layer.top_km for layer in model])
        depths_km = highest_km + (max_depth_km - highest_km) * np.linspace(0.0, 1.0, 90) ** 2
        interfaces_km = tops_km[(tops_km > highest_km) & (tops_km < max_depth_km)]
        self._depths_km = np.unique(np.concatenate((depths_km, interfaces_km)).round(4))
        self._distances_km = 0.001 + max_distance_km * np.linspace(0.0, 1.0, 160) ** 2.5

        self._slowness = np.empty((2, level_count, len(self._depths_km), len(self._distances_km)))
        sources_km = self._depths_km
        if is_round:
            model, sources_km = flattened(model), flattened_depth_km(sources_km)
            tops_km = np.array([layer.top_km for layer in model])
        velocities_km_s = np.array([(layer.vp_km_s, layer.vs_km_s) for layer in model]).T
        for phase, level, row in np.ndindex(self._slowness.shape[:3]):
            source_km, receiver_km = self._depths_km[row], self._levels_km[level]
            times_s = first_arrivals_s(
                tops_km, velocities_km_s[phase], sources_km[row], receiver_km, self._distances_km
            )
            self._slowness[phase, level, row] = times_s / np.hypot(
                self._distances_km, source_km - receiver_km
            )

    def times_s(self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """For sources [k, 3] and n pairs of station and phase, the times [k, n]."""
        offsets_km = sources_km[:, None, :] - self._stations_km[station]
        distance_km = np.hypot(offsets_km[..., 0], offsets_km[..., 1])
        slowness, _, _ = self._look_up(phase, self._level[station], sources_km[:, 2:], distance_km)
        return slowness * np.hypot(distance_km, offsets_km[..., 2])

    def times_and_gradients(
        self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The times [k, n], and their derivatives [k, n, 3] by the source's coordinates, in s/km."""
        offsets_km = sources_km[:, None, :] - self._stations_km[station]
        distance_km = np.hypot(offsets_km[..., 0], offsets_km[..., 1]) + 1e-9
        range_km = np.hypot(distance_km, offsets_km[..., 2])
        slowness, by_distance, by_depth = self._look_up(
            phase, self._level[station], sources_km[:, 2:], distance_km
        )
        gradients = offsets_km * (slowness / range_km)[..., None]
        gradients[..., :2] += offsets_km[..., :2] * (by_distance * range_km / distance_km)[..., None]
        gradients[..., 2] += by_depth * range_km
        return slowness * range_km, gradients

    def grid_s(
        self, phase: int, receiver_depth_km: float, distances_km: np.ndarray, depths_km: np.ndarray
    ) -> np.ndarray:
        """The times [distance, depth] to one receiver depth."""
        level = np.abs(self._levels_km - receiver_depth_km).argmin()
        slowness, _, _ = self._look_up(np.array(phase), np.array(level), depths_km, distances_km[:, None])
        return slowness * np.hypot(distances_km[:, None], depths_km - receiver_depth_km)

    def _look_up(
        self, phase: np.ndarray, level: np.ndarray, depth_km: np.ndarray, distance_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Bilinear interpolation: the slowness, and its slopes along distance and depth."""
        row, down, height_km = _cell(self._depths_km, depth_km)
        column, across, width_km = _cell(self._distances_km, distance_km)
        _, levels, rows, columns = self._slowness.shape
        corner = ((phase * levels + level) * rows + row) * columns + column
        table = self._slowness.ravel()
        upper, lower = table[corner], table[corner + columns]
        upper_step, lower_step = table[corner + 1] - upper, table[corner + columns + 1] - lower
        upper = upper + across * upper_step
        depth_step = lower + across * lower_step - upper
        distance_step = upper_step + down * (lower_step - upper_step)
        return upper + down * depth_step, distance_step / width_km, depth_step / height_km


def _cell(edges: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each value's cell, how far into it the value lies, and the cell's width."""
    index = edges[1:-1].searchsorted(values)
    start = edges[index]
    width = edges[index + 1] - start
    return index, np.minimum((values - start) / width, 1.0), width
