"""Which sites should have picked an event.

The event's size is unknown, so the chance of a pick falls off beyond a radius that is itself unknown. So is
the chance within it, which for S is small in a network of vertical sensors.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_NEAR_CHANCES = np.array([[0.95, 0.8, 0.5], [0.85, 0.4, 0.05]])  # equally likely values, for P and for S
_RADIUS_COUNT = 10
_RADIUS_STEPS = np.linspace(0.0, 1.0, _RADIUS_COUNT)[:, None]
_WIDEST_RADIUS = 2.5  # of the range of the farthest site that picked
_STEEPNESS = 6
_LOG_CHOICES = math.log(_RADIUS_COUNT * _NEAR_CHANCES.shape[1] ** 2)


@dataclass(frozen=True)
class Detection:
    log_likelihood: float  # of which sites picked and which did not
    chance: np.ndarray  # [site, phase]: of a pick, at the likeliest radius


def detection(
    ranges_km: np.ndarray, picked: np.ndarray, running: np.ndarray, range_factors: np.ndarray | None = None
) -> Detection:
    """`picked` and `range_factors` are [site, phase]; `running` is each site's chance of being at work."""
    weakness = (
        (ranges_km + 0.1) * (np.ones((2, 1)) if range_factors is None else range_factors.T)
    ) ** _STEEPNESS
    picking = weakness[picked.T].tolist()
    least = min(picking)
    halfway = least * (_WIDEST_RADIUS**_STEEPNESS * max(picking) / least) ** _RADIUS_STEPS
    falloff = running * halfway / (halfway + weakness[:, None, None])
    chances = _NEAR_CHANCES[:, :, None, None] * falloff  # [phase, near chance, radius, site]
    silent = (~picked.T).astype(float)[:, None, None]
    log_likelihoods = np.add.reduce(np.log(np.abs(silent - chances)), -1)

    by_phase = np.logaddexp.reduce(log_likelihoods, 1)
    by_radius = by_phase[0] + by_phase[1]
    radius = by_radius.argmax()
    p_near, s_near = log_likelihoods[:, :, radius].argmax(1).tolist()
    chance = np.array((chances[0, p_near, radius], chances[1, s_near, radius])).T
    return Detection(float(np.logaddexp.reduce(by_radius)) - _LOG_CHOICES, chance)
