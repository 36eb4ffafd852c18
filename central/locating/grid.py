"""Where events are looked for: close together near the stations, and wider apart away from them."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial import KDTree

from .region import Region
from .settings import Search

_S_LESS_P_KM_S = 8.0
_MOST_CUBES, _CUBES_PER_SITE = 10_000, 40
_CORNERS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))


def least_bin_s(region: Region, search: Search) -> float:
    """A very large box is searched more coarsely, so that its nodes fit in memory."""
    sites_km = region.network.sites_km
    volume_km3 = np.prod(np.ptp(sites_km[:, :2], axis=0) + 2 * search.margin_km) * search.depth_km
    return float(np.cbrt(volume_km3 / (_MOST_CUBES + _CUBES_PER_SITE * len(sites_km))) / _S_LESS_P_KM_S)


def nodes_km(region: Region, margin_km: float, depth_km: float, cell_km: float, bin_s: float) -> np.ndarray:
    """The centres of cubes, each halved until the times from all of it agree to about `bin_s`.

    From far away, a move changes the times at all stations alike, and only S less P limits a cube's size.
    """
    sites_km = region.network.sites_km
    tree = KDTree(sites_km)
    low_km = np.array([*(sites_km[:, :2].min(axis=0) - margin_km), region.ground_km])
    high_km = np.array([*(sites_km[:, :2].max(axis=0) + margin_km), region.ground_km + depth_km])
    size_km = max(_S_LESS_P_KM_S * bin_s, cell_km)
    counts = np.ceil((high_km - low_km) / size_km).astype(int)
    low_km[:2] -= (counts * size_km - (high_km - low_km))[:2] / 2
    centres_km = low_km + size_km * (np.indices(counts).reshape(3, -1).T + 0.5)
    done = []
    while len(centres_km):
        away_km = tree.query(centres_km)[0]
        is_split = size_km > 1.4 * cell_km * (1 + 3 * away_km / region.scales.neighbourhood_km)
        done.append(centres_km[~is_split])
        centres_km = (centres_km[is_split, None] + size_km * _CORNERS).reshape(-1, 3)
        size_km /= 2
    nodes = np.vstack(done)
    nodes[:, 2] = np.minimum(nodes[:, 2], min(high_km[2], region.floor_km))
    return np.unique(nodes[np.hypot(nodes[:, 0], nodes[:, 1]) < region.limit_km], axis=0)
