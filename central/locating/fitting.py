"""The hypocentre that best explains a group of picks."""

from __future__ import annotations

import cmath
import functools
import itertools
import math
import operator
import statistics
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv, dgetrf

from .misfit import DEPTH, STRETCH, UNKNOWNS, Misfit, log_t_density

_IDENTITY = np.eye(UNKNOWNS)
_ONES = np.ones(UNKNOWNS)
_MAX_STEPS = 30
_ROUGHLY = 0.1  # a fall of the misfit too small to matter in association
PRECISELY = 0.005
RIVAL_MISFIT = 6.0  # a minimum that is higher than the best by more is of no account
# After these steps, a start is given up if so many times the fall that it promises would not be enough.
_FREE_STEPS, _HOPE = 2, 5.0
_SAME_BOWL = 2.0  # squared standard errors
_SCATTER_PRIOR_PICKS = 6.0  # the expected spread counts as much as this many residuals
_SCATTER_LIMITS = (0.7, 3.0)


@dataclass(frozen=True, eq=False)
class Fit:
    misfit: Misfit
    model: np.ndarray  # the six unknowns
    covariance: np.ndarray  # from the curvature at the minimum
    residuals_s: np.ndarray

    @property
    def picks(self) -> np.ndarray:
        return self.misfit.picks

    @functools.cached_property
    def log_evidence(self) -> float:
        """Laplace's integral over all hypocentres: the more to choose from, the less a fit means."""
        log_determinant = math.log(abs(math.prod(dgetrf(self.covariance)[0].diagonal().tolist())))
        log_likelihood = log_t_density(self.residuals_s, self.misfit.spread_s).dot(self.misfit.share)
        return float(log_likelihood) + (UNKNOWNS * math.log(2 * math.pi) + log_determinant) / 2

    @functools.cached_property
    def offsets_km(self) -> np.ndarray:
        """[n, 3]: from the hypocentre to each pick's station."""
        return self.misfit.region.network.stations_km[self.misfit.window.station[self.picks]] - self.model[:3]

    @functools.cached_property
    def gap_deg(self) -> float:
        """The widest angle that holds no station, seen from the epicentre."""
        azimuths = sorted(np.arctan2(self.offsets_km[:, 0], self.offsets_km[:, 1]).tolist())
        return math.degrees(max(map(operator.sub, [*azimuths[1:], azimuths[0] + 2 * math.pi], azimuths)))

    @property
    def usual_range_km(self) -> float:
        return statistics.median(itertools.starmap(math.hypot, self.offsets_km.tolist()))

    def travel_s(self, station: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """Of the first arrivals, as stretched by the fit. Both phases [2, 1] give times [2, n]."""
        times_s = self.misfit.region.travel_times.times_s(self.model[:3], station, phase)
        return times_s * (1.0 + self.model[STRETCH:])[phase]

    def time_variances_s2(self, jacobian: np.ndarray) -> np.ndarray:
        """What its errors do to the arrival times that have these derivatives [n, 6]."""
        return (jacobian.dot(self.covariance) * jacobian).dot(_ONES)

    def rescatter(self, scatter: float) -> float:
        """The factor on the expected spreads that the residuals call for, given the one in use."""
        residuals_s = self.residuals_s
        squares = float(self.misfit.weights(residuals_s).dot(residuals_s * residuals_s)) * scatter**2
        freedom = max(self.misfit.weighed_count - 4, 0)
        estimate = math.sqrt((squares + _SCATTER_PRIOR_PICKS) / (freedom + _SCATTER_PRIOR_PICKS))
        return min(max(estimate, _SCATTER_LIMITS[0]), _SCATTER_LIMITS[1])


def fit(misfit: Misfit, starts: np.ndarray, tolerance: float = _ROUGHLY) -> Fit:
    """The best of the minima that the hypocentres `starts` lead to, or the minimum of one start."""
    model = starts
    if starts.ndim == 2:
        models, values, _ = descend(misfit, starts, tolerance, best_only=True)
        model = models[values.argmin()]
    model, curvature = _descend_from_one(misfit, model, tolerance)
    return Fit(misfit, model, dgesv(curvature, _IDENTITY)[2], misfit.predict(model)[0])


def _descend_from_one(misfit: Misfit, start: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The minimum and its curvature. It is `descend` without the cost of keeping several starts apart."""
    model, damping = misfit.confine(start), 1e-3
    value, downhill, curvature = misfit.evaluate(model)
    for _ in range(_MAX_STEPS):
        damped = curvature + damping * (curvature * _IDENTITY)
        depth_km, is_sinking = model[DEPTH], downhill[DEPTH] > 0
        if depth_km >= misfit.region.floor_km if is_sinking else depth_km <= misfit.ceiling_km:
            damped[DEPTH, DEPTH] = 1e12
        step = dgesv(damped, downhill)[2]
        if step.dot(downhill) < tolerance:
            break
        trial = misfit.confine(model + step)
        outcome = misfit.evaluate(trial)
        if outcome[0] < value:
            model, (value, downhill, curvature) = trial, outcome
            damping *= 0.2
        else:
            damping *= 12.0
    return model, curvature


def spread_starts(misfit: Misfit, source_km: np.ndarray) -> np.ndarray:
    """Starts at other depths, under the first station to pick, and all round the stations.

    Layers make minima at several depths, and stations in a line make one on each side.
    """
    region = misfit.region
    stations_km = region.network.stations_km[misfit.window.station[misfit.picks], :2]
    middle_km = stations_km.sum(axis=0) / len(stations_km)
    width_km = math.sqrt(((stations_km - middle_km) ** 2).sum(axis=0).max() / len(stations_km))
    # As complex numbers, epicentres are easily turned round the middle.
    source, middle, first = (complex(*each[:2]) for each in (source_km, middle_km, stations_km[0] + 0.1))
    away_km, angle = cmath.polar(source - middle)
    ring = [middle + cmath.rect(max(away_km, width_km), angle - turn * math.pi / 2) for turn in (1, 2, 3)]
    depths_km = [misfit.ceiling_km + region.usual_depth_km * each for each in (0.3, 1.5, 1.0, 1.0, 1.0, 1.0)]
    starts = zip([source] * 3 + [first] + ring, [source_km[DEPTH], *depths_km], strict=True)
    return misfit.at(np.array([(place.real, place.imag, depth_km) for place, depth_km in starts]))


def descend(
    misfit: Misfit, starts: np.ndarray, tolerance: float = _ROUGHLY, *, best_only: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from all starts at once. Returns their minima, misfits and curvatures.

    It stops once no start can still become a rival of the best, or with `best_only` beat it. So the best may
    be a little short of its minimum.
    """
    models = misfit.confine(starts)
    values, downhill, curvatures = misfit.evaluate(models)
    damping = np.full(len(models), 1e-3)
    for step_count in range(_MAX_STEPS):
        damped = curvatures * (1 + damping[:, None, None] * _IDENTITY)
        depths_km = models[:, DEPTH]
        held = np.where(
            downhill[:, DEPTH] > 0, depths_km >= misfit.region.floor_km, depths_km <= misfit.ceiling_km
        )
        damped[held, DEPTH, DEPTH] = 1e12
        steps = np.linalg.solve(damped, downhill[..., None])[..., 0]
        promised = (steps * downhill).sum(axis=1)
        if step_count >= _FREE_STEPS:
            best = values.argmin()
            apart = models + steps - (models[best] + steps[best])
            is_bound_for_best = (apart.dot(curvatures[best]) * apart).dot(_ONES) < _SAME_BOWL
            is_hopeless = values > values[best] + (0.0 if best_only else RIVAL_MISFIT) + _HOPE * promised
            if not np.count_nonzero((promised >= tolerance) & ~(is_bound_for_best | is_hopeless)):
                rows = np.where(is_bound_for_best, best, np.arange(len(models)))
                return models[rows], values[rows], curvatures[rows]
        trials = misfit.confine(models + steps)
        trial_values, trial_downhill, trial_curvatures = misfit.evaluate(trials)
        better = trial_values < values
        np.copyto(values, trial_values, where=better)
        np.copyto(models, trials, where=better[:, None])
        np.copyto(downhill, trial_downhill, where=better[:, None])
        np.copyto(curvatures, trial_curvatures, where=better[:, None, None])
        damping *= np.where(better, 0.2, 12.0)
    return models, values, curvatures
