"""The hypocentre that best explains a group of picks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from .misfit import DEPTH, UNKNOWNS, Misfit, inlier_weight

_IDENTITY = np.eye(UNKNOWNS)
_MAX_STEPS = 30
_ROUGHLY = 0.1  # a fall of the misfit too small to matter in association
PRECISELY = 0.002
_SCATTER_PRIOR_PICKS = 6.0  # the expected spread counts as much as this many residuals
_SCATTER_LIMITS = (0.7, 3.0)


@dataclass(frozen=True)
class Fit:
    misfit: Misfit
    model: np.ndarray  # the six unknowns
    covariance: np.ndarray  # from the curvature at the minimum
    residuals_s: np.ndarray

    @property
    def picks(self) -> np.ndarray:
        return self.misfit.picks

    def rescatter(self, scatter: float) -> float:
        """The factor on the expected spreads that the residuals call for, given the one in use."""
        standardised = self.residuals_s / self.misfit.spread_s
        squares = 1.25 * (inlier_weight(standardised) * standardised**2) @ self.misfit.share * scatter**2
        freedom = max(self.misfit.share.sum() - 4, 0.0)
        estimate = np.sqrt((squares + _SCATTER_PRIOR_PICKS) / (freedom + _SCATTER_PRIOR_PICKS))
        return float(np.clip(estimate, *_SCATTER_LIMITS))


def fit(misfit: Misfit, starts: np.ndarray, tolerance: float = _ROUGHLY) -> Fit:
    """The best of the minima that the hypocentres `starts` lead to."""
    models, values, curvatures = descend(misfit, starts, tolerance, best_only=True)
    best = values.argmin()
    residuals_s, _ = misfit.predict(models[best, None])
    return Fit(misfit, models[best], dgesv(curvatures[best], _IDENTITY)[2], residuals_s[0])


def _descend_from_one(
    misfit: Misfit, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `descend`, without the cost of keeping several starts apart."""
    model, damping = misfit.confine(start), 1e-3
    value, downhill, curvature = misfit.evaluate(model)
    for _ in range(_MAX_STEPS):
        damped = curvature[0] * (1 + damping * _IDENTITY)
        depth_km, is_sinking = model[0, DEPTH], downhill[0, DEPTH] > 0
        if depth_km >= misfit.region.floor_km if is_sinking else depth_km <= misfit.ceiling_km:
            damped[DEPTH, DEPTH] = 1e12
        step = dgesv(damped, downhill[0])[2]
        if step @ downhill[0] < tolerance:
            break
        trial = misfit.confine(model + step)
        outcome = misfit.evaluate(trial)
        if outcome[0][0] < value[0]:
            model, (value, downhill, curvature) = trial, outcome
            damping *= 0.2
        else:
            damping *= 12.0
    return model, value, curvature


def spread_starts(misfit: Misfit, source_km: np.ndarray) -> np.ndarray:
    """Starts at other depths, under the first station to pick, and all round the stations.

    Layers make minima at several depths, and stations in a line make one on each side.
    """
    region = misfit.region
    stations_km = region.network.stations_km[misfit.window.station[misfit.picks], :2]
    middle_km = stations_km.mean(axis=0)
    away_km = max(np.hypot(*(source_km[:2] - middle_km)), stations_km.std(axis=0).max())
    angles = np.arange(4) * np.pi / 2 + np.arctan2(*(source_km[:2] - middle_km))
    ring_km = middle_km + away_km * np.column_stack((np.sin(angles), np.cos(angles)))
    usual_km = region.usual_depth_km
    epicentres_km = np.vstack((np.tile(source_km[:2], (3, 1)), stations_km[0] + 0.1, ring_km[1:]))
    depths_km = misfit.ceiling_km + usual_km * np.array([0.0, 0.3, 1.5, 1.0, 1.0, 1.0, 1.0])
    depths_km[0] = source_km[DEPTH]
    return misfit.at(np.column_stack((epicentres_km, depths_km)))


def descend(
    misfit: Misfit, starts: np.ndarray, tolerance: float = _ROUGHLY, *, best_only: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from all starts at once. Returns their minima, misfits and curvatures."""
    if len(starts) == 1:
        return _descend_from_one(misfit, starts, tolerance)
    models = misfit.confine(starts)
    values, downhill, curvatures = misfit.evaluate(models)
    damping = np.full(len(models), 1e-3)
    for step_count in range(_MAX_STEPS):
        damped = curvatures * (1 + damping[:, None, None] * _IDENTITY)
        held = (models[:, DEPTH] <= misfit.ceiling_km) & (downhill[:, DEPTH] < 0)
        held |= (models[:, DEPTH] >= misfit.region.floor_km) & (downhill[:, DEPTH] > 0)
        damped[held, DEPTH, DEPTH] = 1e12
        steps = np.linalg.solve(damped, downhill[..., None])[..., 0]
        promised = (steps * downhill).sum(axis=1)
        if best_only and step_count >= 3:
            promised[values > values.min() + 5.0 + 10 * promised] = 0.0
        if promised.max() < tolerance:
            break
        trials = misfit.confine(models + steps)
        trial_values, trial_downhill, trial_curvatures = misfit.evaluate(trials)
        better = trial_values < values
        models[better], values[better] = trials[better], trial_values[better]
        downhill[better], curvatures[better] = trial_downhill[better], trial_curvatures[better]
        damping *= np.where(better, 0.2, 12.0)
    return models, values, curvatures
