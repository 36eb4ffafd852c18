"""Location errors that hold where the misfit is no bowl.

With few picks, or outside the network, it has curved valleys and rival minima, and its curvature at the best
point promises far too much. So the errors come from importance sampling around every minimum found.
"""

from __future__ import annotations

import numpy as np

from .fitting import Fit, descend, spread_starts
from .misfit import STRETCH, TIME, inlier_weight

REFRACTION_S_PER_KM = 0.004  # how far dipping layers under a network turn a wave's slowness
_SIDEWAYS_ERROR = 0.025  # by how much the rock is faster to one side of an event than to the other
_COVERED_PICKS = 6
_ENOUGH_PICKS = 16  # from here on the curvature is a fair guide
_ENOUGH_OF_EACH_PHASE = 3
_RIVAL_MISFIT = 6.0
_WIDENINGS = (1.0, 2.0, 5.0)
_DRAWS = np.random.default_rng(0).standard_normal((150, 3))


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
    if len(minima) == 1 and misfit.share.sum() >= _ENOUGH_PICKS:
        return local

    clouds = [
        (models[index, :3], widening * np.linalg.cholesky(np.linalg.inv(curvatures[index])[:3, :3]))
        for index in minima
        for widening in _WIDENINGS
    ]
    sources_km = np.vstack([centre + _DRAWS @ root.T for centre, root in clouds])
    log_proposal = np.logaddexp.reduce(
        [_log_normal(sources_km, centre, root) for centre, root in clouds], axis=0
    )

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
    misfit, phase = fit.misfit, fit.misfit.window.phase[fit.picks]
    if min(misfit.share @ phase, misfit.share @ (1 - phase)) < _ENOUGH_OF_EACH_PHASE:
        return False
    offsets_km = misfit.region.network.stations_km[misfit.window.station[fit.picks]] - fit.model[:3]
    azimuths = np.sort(np.arctan2(offsets_km[:, 0], offsets_km[:, 1]))
    return bool(np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max() < np.pi)


def model_covariance(fit: Fit) -> np.ndarray:
    """What flat layers leave out [4, 4]. Rock that is faster to one side moves the event instead of raising
    the residuals, so no number of picks shows it or averages it away.
    """
    misfit = fit.misfit
    jacobian = misfit.predict(fit.model[None])[1][0]
    weights = 1.25 * inlier_weight(fit.residuals_s / misfit.spread_s) * misfit.share / misfit.spread_s**2
    offsets_km = misfit.region.network.stations_km[misfit.window.station[fit.picks]] - fit.model[:3]
    slowness = jacobian[:, STRETCH:].sum(axis=1) / (np.linalg.norm(offsets_km, axis=1) + 1e-9)
    # For a source outside, only the ground under the network counts: the stretches cover the rest of the way.
    middle_km = offsets_km[:, :2].mean(axis=0)
    radius_km = np.hypot(*(offsets_km[:, :2] - middle_km).T).max()
    outside_km = middle_km * max(1 - radius_km / (np.hypot(*middle_km) + 1e-9), 0.0)
    errors_s = _SIDEWAYS_ERROR * slowness[:, None] * (offsets_km[:, :2] - outside_km)
    shifts = (fit.covariance @ (jacobian.T * weights) @ errors_s)[:STRETCH]
    # With few picks, their own spreads have already allowed for as much.
    return shifts @ shifts.T * max(1 - _COVERED_PICKS / misfit.share.sum(), 0.0)


def _distinct_minima(models: np.ndarray, values: np.ndarray, curvatures: np.ndarray) -> list[int]:
    kept: list[int] = []
    for index in values.argsort():
        apart = (models[index] - models[other] for other in kept)
        is_new = all(gap @ curvatures[other] @ gap > 1.0 for gap, other in zip(apart, kept, strict=True))
        if is_new and values[index] <= values.min() + _RIVAL_MISFIT:
            kept.append(int(index))
    return kept


def _log_normal(points: np.ndarray, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    standardised = np.linalg.solve(root, (points - centre).T)
    return -(standardised**2).sum(axis=0) / 2 - np.log(np.diag(root)).sum()
