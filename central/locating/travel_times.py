"""Travel times and their gradients from any hypocentre to the stations, looked up in a table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .mantle import flattened, flattened_depth_km
from .rays import first_arrivals_s
from .velocity import VelocityModel

PHASES = ("P", "S")  # arrays hold a phase as its index here

_MAX_LEVELS = 12
_LEVEL_SPACING_KM = 0.1
_MAX_ROUND_LEVELS = 4  # its many layers make each one costly


class Paths(NamedTuple):
    ends_km: np.ndarray  # [3, n]
    first_cells: np.ndarray  # of each one's part of the table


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
        self._coefficients = _bilinear_coefficients(self._slowness, self._depths_km, self._distances_km)

    def paths(self, station: np.ndarray, phase: np.ndarray) -> Paths:
        """For n pairs of station and phase that will be looked up many times."""
        return Paths(self._stations_km[station].T.copy(), self._first_cells(phase, self._level[station]))

    def times_s(self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """For sources [k, 3] and n pairs of station and phase, the times [k, n]."""
        offsets_km = sources_km[:, None, :] - self._stations_km[station]
        distance_km = np.hypot(offsets_km[..., 0], offsets_km[..., 1])
        cells = self._first_cells(phase, self._level[station])
        return self._look_up(cells, sources_km[:, 2:], distance_km)[0] * np.hypot(
            distance_km, offsets_km[..., 2]
        )

    def times_and_gradients(
        self, sources_km: np.ndarray, station: np.ndarray, phase: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The times [k, n], and their derivatives [k, n, 3] by the source's coordinates, in s/km."""
        gradients = np.empty((len(sources_km), len(station), 3))
        return self.along(self.paths(station, phase), sources_km, gradients), gradients

    def along(self, paths: Paths, sources_km: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """Returns the times, and writes their derivatives into the first three columns of `gradients`."""
        depth_km = sources_km[:, 2:3]
        east_km, north_km = sources_km[:, :1] - paths.ends_km[0], sources_km[:, 1:2] - paths.ends_km[1]
        down_km = depth_km - paths.ends_km[2]
        distance_km = np.hypot(east_km, north_km) + 1e-9
        range_km = np.hypot(distance_km, down_km)
        slowness, by_distance, by_depth = self._look_up(paths.first_cells, depth_km, distance_km)
        radial = slowness / range_km
        across = radial + by_distance * range_km / distance_km
        gradients[..., 0], gradients[..., 1] = east_km * across, north_km * across
        gradients[..., 2] = down_km * radial + by_depth * range_km
        return slowness * range_km

    def grid_s(
        self, phase: int, receiver_depth_km: float, distances_km: np.ndarray, depths_km: np.ndarray
    ) -> np.ndarray:
        """The times [distance, depth] to one receiver depth."""
        cells = self._first_cells(np.array(phase), np.abs(self._levels_km - receiver_depth_km).argmin())
        slowness, _, _ = self._look_up(cells, depths_km, distances_km[:, None])
        return slowness * np.hypot(distances_km[:, None], depths_km - receiver_depth_km)

    def _first_cells(self, phase: np.ndarray, level: np.ndarray | np.intp) -> np.ndarray:
        _, levels, rows, columns = self._slowness.shape
        return (phase * levels + level) * (rows * columns)

    def _look_up(
        self, first_cells: np.ndarray, depth_km: np.ndarray, distance_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slowness, and its slopes along distance and depth."""
        row = self._depths_km[1:].searchsorted(depth_km)
        cells = first_cells + row * len(self._distances_km) + self._distances_km[1:].searchsorted(distance_km)
        terms = self._coefficients.take(cells, axis=0)
        by_distance = terms[..., 1] + terms[..., 3] * depth_km
        slowness = terms[..., 0] + terms[..., 2] * depth_km + by_distance * distance_km
        return slowness, by_distance, terms[..., 2] + terms[..., 3] * distance_km


def _bilinear_coefficients(table: np.ndarray, depths_km: np.ndarray, distances_km: np.ndarray) -> np.ndarray:
    """For each cell, the factors on 1, distance, depth and their product. Past its ends it is level."""
    by_distance = np.diff(table, axis=-1, append=table[..., -1:]) / np.diff(distances_km, append=np.inf)
    lines = np.stack((table - by_distance * distances_km, by_distance), axis=-1)
    by_depth = (
        np.diff(lines, axis=-3, append=lines[..., -1:, :, :])
        / np.diff(depths_km, append=np.inf)[:, None, None]
    )
    return np.concatenate((lines - by_depth * depths_km[:, None, None], by_depth), axis=-1).reshape(-1, 4)
