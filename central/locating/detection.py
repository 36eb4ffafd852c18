"""Which sites should have picked an event.

The event's size is unknown, so the chance of a pick falls off beyond a radius that is itself unknown. So is
the chance within it, which for S is small in a network of vertical sensors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_NEAR_CHANCES = np.array([[0.95, 0.8, 0.5], [0.85, 0.4, 0.05]])  # equally likely values, for P and for S
_RADIUS_COUNT = 10
_RADIUS_STEPS = np.linspace(0.0, 1.0, _RADIUS_COUNT)


@dataclass(frozen=True)
class Detection:
    log_likelihood: float  # of which sites picked and which did not
    chance: np.ndarray  # [site, phase]: of a pick, at the likeliest radius


def detection(
    ranges_km: np.ndarray, picked: np.ndarray, running: np.ndarray, range_factors: np.ndarray | None = None
) -> Detection:
    """`picked` and `range_factors` are [site, phase]; `running` is each site's chance of being at work."""
    ranges_km = (ranges_km + 0.1) * (np.ones((2, 1)) if range_factors is None else range_factors.T)
    picking_km = ranges_km[picked.T]
    radii_km = picking_km.min() * (2.5 * picking_km.max() / picking_km.min()) ** _RADIUS_STEPS
    squares = (ranges_km[:, None, None, :] / radii_km[:, None]) ** 2
    falloff = running / (1 + squares * squares * squares)
    chances = _NEAR_CHANCES[:, :, None, None] * falloff  # [phase, near chance, radius, site]
    outcomes = np.where(picked.T[:, None, None, :], chances, 1 - chances)
    log_likelihoods = np.log(outcomes).sum(axis=-1)

    by_radius = np.logaddexp.reduce(log_likelihoods, axis=1).sum(axis=0) - 2 * np.log(_NEAR_CHANCES.shape[1])
    radius = by_radius.argmax()
    near = log_likelihoods[:, :, radius].argmax(axis=1)
    return Detection(
        float(np.logaddexp.reduce(by_radius) - np.log(_RADIUS_COUNT)), chances[(0, 1), near, radius].T
    )
