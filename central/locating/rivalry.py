"""Whether picks that fit a hypocentre are better explained by a wave from far away.

A small network cannot tell a plane wave from a source deep beneath it by fit alone, so the odds of the two
are compared, with how often each happens.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betaln

from .candidates import Candidate, Judge
from .misfit import log_t_density
from .wavefronts import TELESEISMIC_S_PER_KM, Front

CODA_RATE_PER_S = 0.02  # of picks at each station, just after a distant source's first wave
_LEAST_LAG_S = 2.0
_DEEP_HANDICAP = 2.0  # a front this steep is seldom from a deep source, whereas a slower one is due an S wave
_LAG_RANGE_S = 100.0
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
    credit = _coda_credit(judge, front, picks[~shared])
    if candidate.fit.misfit.region is judge.region:
        return score - front_score - credit
    if front.slowness_s_per_km < TELESEISMIC_S_PER_KM:
        credit += _DEEP_HANDICAP
    # Far away, both fit the first P picks alike, and the slightest difference adds up over many stations.
    return min(score - front_score, _later_evidence(judge, candidate, ~shared)) - credit


def _later_evidence(judge: Judge, candidate: Candidate, is_later: np.ndarray) -> float:
    """The logarithm of the odds that these of its picks are not strays, when their lag could be anything."""
    fit, window = candidate.fit, judge.window
    picks, spreads_s = fit.picks[is_later], fit.misfit.spread_s[is_later]
    if len(picks) == 0:
        return -np.inf
    ratios = log_t_density(fit.residuals_s[is_later], spreads_s) - np.log(judge.background.rate_per_s[picks])
    site_count, later_count = len(set(window.site[fit.picks])), len(set(window.site[picks]))
    which_sites = betaln(later_count + 1, site_count - later_count + 1)
    which_lag = np.log(np.sqrt(2 * np.pi / (spreads_s**-2).sum()) / _LAG_RANGE_S)
    return float(ratios @ fit.misfit.share[is_later] + which_sites + which_lag)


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
    coda_per_s = _coda_rate_per_s(judge, front, picks)
    as_coda = np.log1p(coda_per_s / rates_per_s).sum()
    log_densities = log_t_density(lags_s - np.median(lags_s), _LATER_PHASE_SPREAD_S)
    as_phase = np.log1p((_LATER_PHASE_CHANCE * np.exp(log_densities) + coda_per_s) / rates_per_s).sum()
    as_phase += np.log(_LATER_PHASES_PER_S * _LATER_PHASE_SPREAD_S * np.sqrt(2 * np.pi / len(picks)))
    return float(max(as_coda, as_phase))


def _coda_rate_per_s(judge: Judge, front: Front, picks: np.ndarray) -> float:
    """Of each station and phase, judged by all that follows the front up to these picks."""
    window = judge.window
    start_s, end_s = window.time_s[front.picks[0]], window.time_s[picks[-1]] + _LEAST_LAG_S
    between = window.between(start_s, end_s)
    others = max(np.count_nonzero(judge.free[between]) - len(front.picks) - len(picks), 0)
    return float(
        min((others + len(picks) / 2) / (2 * len(front.picks) * (end_s - start_s)), 2 * CODA_RATE_PER_S)
    )
