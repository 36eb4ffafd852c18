"""Proposes groups of P picks that sweep across the network as one plane wave."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc

from .region import Region
from .wavefronts import MAX_SLOWNESS_S_PER_KM, MIN_SITES
from .window import Window

_MAX_GROUPS = 12
_CHANCE_GROUPS = 30.0  # what may be looked into in vain at one call; neighbouring beams find the same ones


class Beams:
    def __init__(self, region: Region) -> None:
        self._stations_km = region.network.stations_km[:, :2]
        width_km = 2 * region.network.radius_km + 0.1
        self._bin_s = 0.5 + 0.006 * width_km  # a group fills two bins
        steps = int(np.ceil(MAX_SLOWNESS_S_PER_KM * width_km / (1.5 * self._bin_s)))
        axis = np.linspace(-MAX_SLOWNESS_S_PER_KM, MAX_SLOWNESS_S_PER_KM, 2 * steps + 1)
        grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        self._slownesses = grid[np.hypot(*grid.T) <= MAX_SLOWNESS_S_PER_KM * (1 + 0.5 / steps)]
        self.crossing_s = MAX_SLOWNESS_S_PER_KM * width_km + 2 * self._bin_s

    def groups(self, window: Window, picks: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Slownesses east and north, each with its picks. The largest group comes first."""
        picks = picks[window.phase[picks] == 0]
        times_s, last = window.time_s[picks], MIN_SITES - 1
        if len(picks) < MIN_SITES or (times_s[last:] - times_s[:-last]).min() > self.crossing_s:
            return
        least = self._least_count(len(picks), times_s[-1] - times_s[0])
        at_centre_s = times_s - self._slownesses @ self._stations_km[window.station[picks]].T
        bins = ((at_centre_s - at_centre_s.min()) / self._bin_s).astype(int)
        width = bins.max() + 2
        bins += width * np.arange(len(bins))[:, None]
        counts = np.bincount(bins.ravel(), minlength=width * len(bins))
        counts[:-1] += counts[1:].copy()
        left = np.ones(len(picks), dtype=bool)
        for _ in range(_MAX_GROUPS):
            best = counts.argmax()
            if counts[best] < least:
                return
            beam = best // width
            members = left & (bins[beam] >= best) & (bins[beam] <= best + 1)
            yield self._slownesses[beam], picks[members]
            left &= ~members
            taken = bins[:, members].ravel()
            np.subtract.at(counts, np.concatenate((taken, taken[taken > 0] - 1)), 1)

    def _least_count(self, pick_count: int, span_s: float) -> int:
        expected = 2 * self._bin_s * pick_count / max(span_s, 120.0, 2 * self.crossing_s)
        count = MIN_SITES
        while len(self._slownesses) * pick_count * pdtrc(count - 2, expected) > _CHANCE_GROUPS * count:
            count += 1
        return count
