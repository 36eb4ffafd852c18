"""Location errors that hold where the misfit is no bowl.

With few picks, or outside the network, it has curved valleys and rival minima, and its curvature at the best
point promises far too much. So the errors come from importance sampling around every minimum found.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from .fitting import RIVAL_MISFIT, Fit, descend, spread_starts
from .misfit import STRETCH, TIME

REFRACTION_S_PER_KM = 0.004  # how far dipping layers under a network turn a wave's slowness
_SIDEWAYS_ERROR = 0.025  # by how much the rock is faster to one side of an event than to the other
_COVERED_PICKS = 6
_ENOUGH_PICKS = 16  # from here on the curvature is a fair guide
_ENOUGH_OF_EACH_PHASE = 3
_WIDENINGS = np.array([1.0, 2.0, 5.0])
# Normal draws that are spread evenly, by steps of irrational lengths, so that few are enough.
_DRAWS = ndtri((0.5 + np.arange(1, 65)[:, None] * 1.22074408460576 ** -np.arange(1.0, 4.0)) % 1)


def covariance(fit: Fit) -> np.ndarray:
    """The second moments [4, 4] of east, north, depth and time about the fit's hypocentre."""
    misfit = fit.misfit
    local = fit.covariance[:STRETCH, :STRETCH]
    if _is_surrounded(fit):
        return local
    models, values, curvatures = descend(
        misfit, np.vstack((fit.model, spread_starts(misfit, fit.model[:3]))), best_only=False
    )
    minima = _distinct_minima(models, values, curvatures)
    if len(minima) == 1 and misfit.weighed_count >= _ENOUGH_PICKS:
        return local

    roots = np.linalg.cholesky(np.linalg.inv(curvatures[minima])[:, :3, :3])
    roots = (roots[:, None] * _WIDENINGS[:, None, None]).reshape(-1, 3, 3)
    centres_km = models[minima, :3].repeat(len(_WIDENINGS), axis=0)[:, None]
    sources_km = (centres_km + _DRAWS @ roots.swapaxes(1, 2)).reshape(-1, 3)
    standardised = np.linalg.inv(roots) @ (sources_km - centres_km).swapaxes(1, 2)
    log_widths = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    log_proposal = np.logaddexp.reduce(-(standardised**2).sum(axis=1) / 2 - log_widths)

    # At each place, the origin time and the stretches settle to their best values.
    samples = misfit.at(sources_km)
    is_possible = (samples[:, :3] == sources_km).all(axis=1)
    samples, log_proposal = samples[is_possible], log_proposal[is_possible]
    if len(samples) == 0:
        return local
    log_weights = -misfit.settle_times(samples) - log_proposal
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))

    offsets = (samples - fit.model)[:, :STRETCH]
    moments = (offsets.T * weights) @ offsets
    moments[TIME, TIME] += np.linalg.inv(curvatures[0, TIME:, TIME:])[0, 0]
    # Where a few samples carry all the weight they say little, and the curvature fills in.
    return moments + local * (weights @ weights)


def _is_surrounded(fit: Fit) -> bool:
    """With P and S from all round, there is one bowl, and no need to look for others."""
    s_count = round(fit.misfit.share.dot(fit.misfit.window.phase[fit.picks]))
    return min(s_count, fit.misfit.weighed_count - s_count) >= _ENOUGH_OF_EACH_PHASE and fit.gap_deg < 180.0


def model_covariance(fit: Fit) -> np.ndarray:
    """What flat layers leave out [4, 4]. Rock that is faster to one side moves the event instead of raising
    the residuals, so no number of picks shows it or averages it away.
    """
    misfit = fit.misfit
    jacobian = misfit.predict(fit.model)[1]
    errors_s = _sideways_errors_s(fit, jacobian)
    shifts = fit.covariance[:STRETCH].dot(jacobian.T * misfit.weights(fit.residuals_s)).dot(errors_s)
    # With few picks, their own spreads have already allowed for as much.
    return shifts.dot(shifts.T) * max(1 - _COVERED_PICKS / misfit.weighed_count, 0.0)


def _sideways_errors_s(fit: Fit, jacobian: np.ndarray) -> np.ndarray:
    """[n, 2]: those of rock that is faster to the east, and to the north."""
    offsets_km = fit.offsets_km[:, :2]
    ranges_km = np.hypot(np.hypot(*offsets_km.T), fit.offsets_km[:, 2]) + 1e-9
    slowness = (jacobian[:, STRETCH] + jacobian[:, STRETCH + 1]) / ranges_km
    if fit.gap_deg > 180.0:
        # For a source outside, only the ground under the network counts: the stretches cover the rest.
        middle_km = offsets_km.mean(axis=0)
        radius_km = np.hypot(*(offsets_km - middle_km).T).max()
        offsets_km = offsets_km - middle_km * max(1 - radius_km / np.hypot(*middle_km), 0.0)
    return _SIDEWAYS_ERROR * slowness[:, None] * offsets_km


def _distinct_minima(models: np.ndarray, values: np.ndarray, curvatures: np.ndarray) -> list[int]:
    kept: list[int] = []
    for index in values.argsort():
        apart = (models[index] - models[other] for other in kept)
        is_new = all(gap @ curvatures[other] @ gap > 1.0 for gap, other in zip(apart, kept, strict=True))
        if is_new and values[index] <= values.min() + RIVAL_MISFIT:
            kept.append(int(index))
    return kept
