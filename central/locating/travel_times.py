"""Travel times and their gradients from any hypocentre to the stations, looked up in a table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .mantle import flattened, flattened_depth_km
from .rays import first_arrivals_s
from .velocity import VelocityModel

PHASES = ("P", "S")  # arrays hold a phase as its index here
BOTH_PHASES = np.array([[0], [1]])  # in place of n phases, it gives times [2, n]

_MAX_LEVELS = 12
_LEVEL_SPACING_KM = 0.1
_MAX_ROUND_LEVELS = 4  # its many layers make each one costly


class Paths(NamedTuple):
    """From any source to n stations."""

    east_km: np.ndarray
    north_km: np.ndarray
    depth_km: np.ndarray
    first_cells: np.ndarray  # of each one's part of the table


class Rays(NamedTuple):
    """Travel times, and their derivatives by the source's coordinates."""

    time_s: np.ndarray
    east_s_per_km: np.ndarray
    north_s_per_km: np.ndarray
    down_s_per_km: np.ndarray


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
        self._east_km, self._north_km, self._depth_km = stations_km.T.copy()
        highest_km, lowest_km = stations_km[:, 2].min(), stations_km[:, 2].max()
        level_count = min(
            _MAX_ROUND_LEVELS if is_round else _MAX_LEVELS,
            1 + round((lowest_km - highest_km) / _LEVEL_SPACING_KM),
        )
        self._levels_km = np.linspace(highest_km, lowest_km, level_count)

        tops_km = np.array([layer.top_km for layer in model])
        depths_km = highest_km + (max_depth_km - highest_km) * np.linspace(0.0, 1.0, 90) ** 2
        interfaces_km = tops_km[(tops_km > highest_km) & (tops_km < max_depth_km)]
        self._depths_km = np.unique(np.concatenate((depths_km, interfaces_km)).round(4))
        self._distances_km = 0.001 + max_distance_km * np.linspace(0.0, 1.0, 160) ** 2.5

        self._is_uniform = len(model) == 1 and not is_round  # its rays are straight, and need no look-up
        slowness = self._tabulate(model, is_round)
        self._coefficients = _bilinear_coefficients(slowness, self._depths_km, self._distances_km)
        cells = np.arange(slowness.size).reshape(slowness.shape)
        self._level_cells, self._row_cells = cells[:, :, 0, 0].copy(), cells[0, 0, :, 0].copy()
        self._station_cells = self._level_cells[
            :, np.abs(stations_km[:, 2:] - self._levels_km).argmin(axis=1)
        ]
        self._row_ends_km, self._column_ends_km = self._depths_km[1:], self._distances_km[1:]

    def paths(self, station: np.ndarray, phase: np.ndarray) -> Paths:
        """For n pairs of station and phase that will be looked up many times."""
        return Paths(
            self._east_km[station],
            self._north_km[station],
            self._depth_km[station],
            self._station_cells[phase, station],
        )

    def times_s(self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """For sources [k, 3] and n pairs of station and phase, the times [k, n]. For one source [3], [n]."""
        paths = self.paths(station, phase)
        east_km, north_km, depth_km = _for_each_path(sources_km, paths)
        distance_km = np.hypot(east_km - paths.east_km, north_km - paths.north_km)
        range_km = np.hypot(distance_km, depth_km - paths.depth_km)
        if self._is_uniform:
            return self._coefficients[0][paths.first_cells] * range_km
        return self._look_up(paths.first_cells, depth_km, distance_km)[0] * range_km

    def times_and_gradients(
        self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The times [k, n], and their derivatives [k, n, 3] by the source's coordinates, in s/km."""
        times_s, *gradients = self.along(self.paths(station, phase), sources_km)
        return times_s, np.stack(gradients, axis=-1)

    def along(self, paths: Paths, sources_km: np.ndarray) -> Rays:
        """From sources [k, 3], or from one [3]."""
        east_km, north_km, depth_km = _for_each_path(sources_km, paths)
        east_km, north_km = east_km - paths.east_km, north_km - paths.north_km
        down_km = depth_km - paths.depth_km
        distance_km = np.hypot(east_km, north_km) + 1e-9
        range_km = np.hypot(distance_km, down_km)
        if self._is_uniform:
            slowness = self._coefficients[0][paths.first_cells]
            radial = slowness / range_km
            return Rays(slowness * range_km, east_km * radial, north_km * radial, down_km * radial)
        slowness, by_distance, by_depth = self._look_up(paths.first_cells, depth_km, distance_km)
        radial = slowness / range_km
        across = radial + by_distance * range_km / distance_km
        return Rays(
            slowness * range_km, east_km * across, north_km * across, down_km * radial + by_depth * range_km
        )

    def grid_s(
        self, phase: int, receiver_depth_km: float, distances_km: np.ndarray, depths_km: np.ndarray
    ) -> np.ndarray:
        """The times [distance, depth] to one receiver depth."""
        return self.pairs_s(phase, receiver_depth_km, distances_km[:, None], depths_km)

    def pairs_s(
        self, phase: int, receiver_depth_km: float, distances_km: np.ndarray, depths_km: np.ndarray
    ) -> np.ndarray:
        """The times to one receiver depth from pairs of distance and depth."""
        cells = self._level_cells[phase, np.abs(self._levels_km - receiver_depth_km).argmin()]
        slowness, _, _ = self._look_up(cells, depths_km, distances_km)
        return slowness * np.hypot(distances_km, depths_km - receiver_depth_km)

    def _tabulate(self, model: VelocityModel, is_round: bool) -> np.ndarray:
        """The slowness [phase, level, depth, distance]."""
        slowness = np.empty((2, len(self._levels_km), len(self._depths_km), len(self._distances_km)))
        sources_km = self._depths_km
        if is_round:
            model, sources_km = flattened(model), flattened_depth_km(sources_km)
        tops_km = np.array([layer.top_km for layer in model])
        velocities_km_s = np.array([(layer.vp_km_s, layer.vs_km_s) for layer in model]).T
        if self._is_uniform:
            return np.broadcast_to(1 / velocities_km_s[..., None, None], slowness.shape)
        for phase, level, row in np.ndindex(slowness.shape[:3]):
            source_km, receiver_km = self._depths_km[row], self._levels_km[level]
            times_s = first_arrivals_s(
                tops_km, velocities_km_s[phase], sources_km[row], receiver_km, self._distances_km
            )
            slowness[phase, level, row] = times_s / np.hypot(self._distances_km, source_km - receiver_km)
        return slowness

    def _look_up(
        self, first_cells: np.ndarray, depth_km: np.ndarray, distance_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slowness, and its slopes along distance and depth."""
        rows = self._row_cells[self._row_ends_km.searchsorted(depth_km)]
        terms = self._coefficients.take(
            first_cells + rows + self._column_ends_km.searchsorted(distance_km), 1
        )
        depth_term, product_term = terms[2], terms[3]
        by_distance = terms[1] + product_term * depth_km
        slowness = terms[0] + depth_term * depth_km + by_distance * distance_km
        return slowness, by_distance, depth_term + product_term * distance_km


def _for_each_path(sources_km: np.ndarray, paths: Paths) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """East, north and depth. NumPy takes over twice as long to start on arrays whose shapes differ."""
    repeated_km = sources_km.T[..., None].repeat(len(paths.east_km), -1)
    return repeated_km[0], repeated_km[1], repeated_km[2]


def _bilinear_coefficients(table: np.ndarray, depths_km: np.ndarray, distances_km: np.ndarray) -> np.ndarray:
    """[4, cell]: the factors on 1, distance, depth and their product. Past its ends it is level."""
    by_distance = np.diff(table, axis=-1, append=table[..., -1:]) / np.diff(distances_km, append=np.inf)
    lines = np.stack((table - by_distance * distances_km, by_distance), axis=-1)
    by_depth = (
        np.diff(lines, axis=-3, append=lines[..., -1:, :, :])
        / np.diff(depths_km, append=np.inf)[:, None, None]
    )
    cells = np.concatenate((lines - by_depth * depths_km[:, None, None], by_depth), axis=-1)
    return cells.reshape(-1, 4).T.copy()
