"""Whether picks that fit a hypocentre are better explained by a wave from far away.

A small network cannot tell a plane wave from a source deep beneath it by fit alone, so the odds of the two
are compared, with how often each happens.
"""

from __future__ import annotations

import numpy as np

from .candidates import Candidate, Judge
from .misfit import log_t_density
from .wavefronts import Front

CODA_RATE_PER_S = 0.02  # of picks at each station, just after a distant source's first wave
_LEAST_LAG_S = 2.0
# A later phase follows the same front, and may be picked as an S.
_LATER_PHASES_PER_S = 0.05 / 30
_LATER_PHASE_SPREAD_S = 0.3
_LATER_PHASE_CHANCE = 0.3
_BLIND_DISTANCE = 3.0  # in radii of the picking stations: from here on, P alone gives no distance


def lead_over(judge: Judge, front: Front, candidate: Candidate, score: float) -> float:
    """By how much the candidate, with its `score`, beats the front. Infinite if they share few picks."""
    window, picks = judge.window, candidate.picks
    shared = np.isin(picks, front.picks, assume_unique=True)
    if shared.sum() < max(2, np.count_nonzero(window.phase[picks] == 0) / 2):
        return np.inf
    front_score = judge.fronts.score(front)
    if shared.all() and front_score > judge.region.settings.min_score and _has_no_distance(candidate):
        return -np.inf
    return score - front_score - _coda_credit(judge, front, picks[~shared])


def _has_no_distance(candidate: Candidate) -> bool:
    misfit = candidate.fit.misfit
    places_km = misfit.region.network.stations_km[misfit.window.station[candidate.picks], :2]
    middle_km = places_km.mean(axis=0)
    radius_km = np.hypot(*(places_km - middle_km).T).max()
    return bool(np.hypot(*(candidate.fit.model[:2] - middle_km)) > _BLIND_DISTANCE * radius_km)


def _coda_credit(judge: Judge, front: Front, picks: np.ndarray) -> float:
    """What the front gains by taking the candidate's other picks for its coda, or for a later phase."""
    lags_s = judge.fronts.lags_s(front, picks)
    picks, lags_s = picks[lags_s > _LEAST_LAG_S], lags_s[lags_s > _LEAST_LAG_S]
    if len(picks) == 0:
        return 0.0
    rates_per_s = judge.background.rate_per_s[picks]
    as_coda = np.log1p(CODA_RATE_PER_S / rates_per_s).sum()
    log_densities = log_t_density(lags_s - np.median(lags_s), _LATER_PHASE_SPREAD_S)
    as_phase = np.log1p((_LATER_PHASE_CHANCE * np.exp(log_densities) + CODA_RATE_PER_S) / rates_per_s).sum()
    as_phase += np.log(_LATER_PHASES_PER_S * _LATER_PHASE_SPREAD_S * np.sqrt(2 * np.pi / len(picks)))
    return float(max(as_coda, as_phase))
