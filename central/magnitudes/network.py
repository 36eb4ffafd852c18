"""The network's magnitude, from its stations'."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..event import Origin
from ..magnitude import LOWER_BOUNDS, NOISY, OK, Magnitude, StationMagnitude
from .passage import Passage
from .scale import Scale

_USUAL_SCATTER = 0.25  # between stations with no site corrections
_USUAL_SCATTER_WEIGHT = 2  # in stations
_OUTLIER = 4.685 * _USUAL_SCATTER  # Tukey's constant, which loses 5% of the mean's efficiency
_ROUNDS = 10


def network_magnitude(
    readings: Sequence[StationMagnitude], passages: Sequence[Passage], origin: Origin, scale: Scale
) -> tuple[Magnitude | None, tuple[StationMagnitude, ...]]:
    """Also returns the readings with their weights. Both are empty if noise is all that was read.

    A bound counts only where it contradicts the others: a clipped record that is larger than their value, or
    noise that is smaller. Leaving those out too would drop the loudest or the quietest sites.
    """
    values = np.array([each.magnitude for each in readings])
    is_sound, is_noise = (
        np.array([each.status == status for each in readings], bool) for status in (OK, NOISY)
    )
    is_floor = np.array([each.status in LOWER_BOUNDS for each in readings], bool)
    if not (is_sound | is_floor).any():
        return None, ()
    value = float(np.median(values[is_sound if is_sound.any() else is_floor]))
    for round_number in range(_ROUNDS):
        counts = (
            is_sound | (is_floor & (values >= value - 1e-9)) | (is_noise & (values < value) & is_sound.any())
        )
        if not is_sound.any():  # the larger half of the bounds
            counts = is_floor & (values >= np.median(values[is_floor]))
        if not round_number:
            value = float(np.median(values[counts]))
        weights = counts * np.maximum(1 - ((values - value) / _OUTLIER) ** 2, 0) ** 2
        if not weights.any():  # two camps, far apart
            weights = counts.astype(float)
        value = float(np.average(values, weights=weights))
    squares = (weights * (values - value) ** 2).sum() + _USUAL_SCATTER_WEIGHT * _USUAL_SCATTER**2
    variance = squares / (max(weights.sum() - 1, 0) + _USUAL_SCATTER_WEIGHT) / weights.sum()
    error = math.sqrt(variance + _location_variance(passages, weights, origin, scale))
    weighted = tuple(
        replace(each, weight=round(float(w), 2)) for each, w in zip(readings, weights, strict=True)
    )
    magnitude = Magnitude(
        value=round(value, 2),
        error=round(error, 2),
        station_count=sum(each.weight > 0 for each in weighted),
        is_lower_bound=bool(weights[is_floor].sum() > weights[is_sound].sum()),
    )
    return magnitude, weighted


def _location_variance(
    passages: Sequence[Passage], weights: np.ndarray, origin: Origin, scale: Scale
) -> float:
    """A shift of the hypocentre cancels among stations on all sides, and not among those on one."""
    slopes = []
    for each in passages:
        angle = math.radians(each.azimuth_deg - origin.horizontal_error_azimuth_deg)
        level = min(each.distance_km / each.range_km, 1.0)
        direction = level * math.cos(angle), level * math.sin(angle), math.sqrt(1 - level**2)
        slopes.append(scale.slope_per_km(each.range_km) * np.array(direction))
    errors_km = origin.horizontal_error_km, origin.horizontal_error_minor_km, origin.depth_error_km
    return float(((np.average(slopes, axis=0, weights=weights) * errors_km) ** 2).sum())
