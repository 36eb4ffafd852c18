"""Pg and Sg: the waves that stay in the crust, which from 150 km or so follow the first arrivals."""

from __future__ import annotations

import numpy as np

from .region import Region
from .window import Window

LAG_ERROR = 0.05  # of the time by which they follow
_LEAST_LAG_S = 0.3


def has_crustal_waves(region: Region, source_km: np.ndarray) -> bool:
    """Whether the model has a Moho, and the source lies above it."""
    return bool(region.crustal_s_per_km[0] and source_km[2] < region.moho_km)


def crustal_lag_s(
    region: Region, window: Window, picks: np.ndarray, source_km: np.ndarray, first_s: np.ndarray
) -> np.ndarray:
    """How long each pick's crustal wave comes after the first, which takes `first_s`. 0 if none does."""
    if not has_crustal_waves(region, source_km):
        return np.zeros(len(picks))
    offsets_km = region.network.stations_km[window.station[picks]] - source_km[:3]
    lag_s = np.linalg.norm(offsets_km, axis=1) * region.crustal_s_per_km[window.phase[picks]] - first_s
    return lag_s * (lag_s > _LEAST_LAG_S)


def are_crustal(window: Window, picks: np.ndarray, lag_s: np.ndarray, residuals_s: np.ndarray) -> np.ndarray:
    """A pick is what its branch says. With none, it is the wave that it lies nearer to."""
    branch = window.branch[picks]
    return (lag_s > 0) & ((branch > 0) | ((branch == 0) & (residuals_s > lag_s / 2)))
