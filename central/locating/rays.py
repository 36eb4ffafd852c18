"""First-arrival times through flat layers."""

from __future__ import annotations

import numpy as np

_SINES = np.sin(np.linspace(0.0, np.pi / 2, 96))


def first_arrivals_s(
    tops_km: np.ndarray,
    velocities_km_s: np.ndarray,
    source_depth_km: float,
    receiver_depth_km: float,
    distances_km: np.ndarray,
) -> np.ndarray:
    """The earliest of the direct wave and the head waves, at each epicentral distance."""
    slowness = 1.0 / velocities_km_s
    upper_km, lower_km = sorted((source_depth_km, receiver_depth_km))
    lower_km = max(lower_km, upper_km + 1e-6)
    between_km = _thickness_km(tops_km, upper_km, lower_km)

    # The direct ray's time is the largest p x + tau(p) over all ray parameters p.
    crossed = between_km > 0
    ray_parameters = slowness[crossed].min() * _SINES
    vertical = np.sqrt(np.maximum(slowness[crossed] ** 2 - ray_parameters[:, None] ** 2, 0.0))
    times_s = (distances_km[:, None] * ray_parameters + vertical @ between_km[crossed]).max(axis=1)

    refractors = np.flatnonzero(tops_km[1:] >= lower_km) + 1
    if refractors.size == 0:
        return times_s
    paths_km = between_km + 2 * _thickness_km(tops_km, lower_km, tops_km[refractors, None])
    along = slowness[refractors]
    squares = slowness**2 - along[:, None] ** 2
    is_fastest = ((squares > 0) | (paths_km == 0)).all(axis=1)
    vertical = np.sqrt(np.maximum(squares, 1e-18))
    critical_km = along * (paths_km / vertical).sum(axis=1)
    head_waves_s = distances_km[:, None] * along + (paths_km * vertical).sum(axis=1)
    exists = is_fastest & (distances_km[:, None] >= critical_km)
    return np.minimum(times_s, np.where(exists, head_waves_s, np.inf).min(axis=1))


def _thickness_km(tops_km: np.ndarray, upper_km: float, lower_km: float | np.ndarray) -> np.ndarray:
    """How much of each layer lies between two depths."""
    ceilings = np.concatenate(([-np.inf], tops_km[1:]))
    floors = np.concatenate((tops_km[1:], [np.inf]))
    return np.maximum(np.minimum(floors, lower_km) - np.maximum(ceilings, upper_km), 0.0)
