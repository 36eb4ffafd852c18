"""Location errors that hold where the misfit is no bowl.

With few picks, or outside the network, it has curved valleys and rival minima, and its curvature at the best
point promises far too much. So the errors come from importance sampling around every minimum found.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from .fitting import Fit, descend, spread_starts
from .misfit import STRETCH, TIME

_ENOUGH_PICKS = 16  # from here on the curvature is a fair guide
_RIVAL_MISFIT = 6.0
_WIDENINGS = (1.0, 2.0, 5.0)
_DRAWS = np.random.default_rng(0).standard_normal((150, 3))


def covariance(fit: Fit) -> np.ndarray:
    """The second moments [4, 4] of east, north, depth and time about the fit's hypocentre."""
    misfit = fit.misfit
    local = fit.covariance[:STRETCH, :STRETCH]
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
    log_proposal = logsumexp([_log_normal(sources_km, centre, root) for centre, root in clouds], axis=0)

    # At each place, the origin time and the stretches settle to their best values.
    samples = misfit.at(sources_km)
    is_possible = np.isclose(samples[:, :3], sources_km).all(axis=1)
    samples, log_proposal = samples[is_possible], log_proposal[is_possible]
    if len(samples) == 0:
        return local
    for _ in range(2):
        _, downhill, curvature = misfit.evaluate(samples)
        samples[:, TIME:] += np.linalg.solve(curvature[:, TIME:, TIME:], downhill[:, TIME:, None])[..., 0]
    log_weights = -misfit.evaluate(samples)[0] - log_proposal
    weights = np.exp(log_weights - logsumexp(log_weights))

    offsets = (samples - fit.model)[:, :STRETCH]
    moments = (offsets.T * weights) @ offsets
    moments[TIME, TIME] += np.linalg.inv(curvatures[0, TIME:, TIME:])[0, 0]
    # Where a few samples carry all the weight they say little, and the curvature fills in.
    return moments + local * (weights @ weights)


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
