"""Which of an event's far picks are first arrivals, and which are Pg or Sg, when they do not say.

A fit bends to whichever reading it began with, and so never finds out that another is better.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from .branches import crustal_lag_s, has_crustal_waves
from .fitting import Fit
from .misfit import Misfit

_DEPTHS = (0.15, 0.5)  # of the Moho's: from deeper down, the waves part nearer to the source
_LEAST_OPEN, _MOST_OPEN = 2, 10  # picks to read either way; with more, the farthest stay as they are
_READINGS_PER_DEPTH = 2
_CHOICES = np.array(list(itertools.product((False, True), repeat=_MOST_OPEN)))


def likely_readings(fit: Fit) -> Iterator[tuple[Misfit, np.ndarray]]:
    """The misfits of the few readings that are worth a fit, each with a hypocentre to start from."""
    region, window, picks = fit.misfit.region, fit.misfit.window, fit.picks
    if not has_crustal_waves(region, fit.model):
        return
    for share in _DEPTHS:
        source_km = np.array([*fit.model[:2], share * region.moho_km])
        first_s = region.travel_times.times_s(source_km, window.station[picks], window.phase[picks])
        lag_s = crustal_lag_s(region, window, picks, source_km, first_s)
        is_open = (lag_s > 0) & (window.branch[picks] == 0)
        if np.count_nonzero(is_open) < _LEAST_OPEN:
            continue
        open_rows = np.flatnonzero(is_open)[first_s[is_open].argsort()[:_MOST_OPEN]]
        readings = np.tile(fit.misfit.crustal, (2 ** len(open_rows), 1))
        readings[:, open_rows] = _CHOICES[: len(readings), -len(open_rows) :]
        residuals_s = window.time_s[picks] - window.time_s[picks[0]] - first_s - readings * lag_s
        for reading in readings[_least_squares(fit, residuals_s).argsort()[:_READINGS_PER_DEPTH]]:
            misfit = Misfit(region, window, picks, source_km, crustal=reading)
            yield misfit, misfit.at(source_km)


def _least_squares(fit: Fit, residuals_s: np.ndarray) -> np.ndarray:
    """What is left of each row of residuals after one linear step, which does for all readings at once."""
    jacobian, weights = fit.misfit.predict(fit.model)[1], fit.misfit.weights(fit.residuals_s)
    pulls = (residuals_s * weights) @ jacobian
    return residuals_s**2 @ weights - ((pulls @ fit.covariance) * pulls).sum(axis=1)
