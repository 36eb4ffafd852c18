"""Deep and regional hypocentres: the direction comes from the P picks, and the distance from S less P."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .candidates import Candidate, Judge
from .fitting import fit
from .misfit import Misfit
from .region import FAR_LIMIT_KM
from .window import Window, best_of_each

_VP_OVER_VS = 1.78
_LAGS_S = (2.5, FAR_LIMIT_KM / 6.0)  # of S after P
_MIN_S_SITES = 2  # a single S fits some distance, whatever made it
_MAX_GROUPS = 2
_AZIMUTHS = np.arange(12) * np.pi / 6
_DIPS = np.radians([0.0, 25.0, 55.0, 80.0])
_NEAREST_KM, _RANGE_STEPS = 5.0, np.linspace(0.0, 1.0, 80)
_STARTS = 5


def far_candidates(judge: Judge, p_picks: np.ndarray) -> list[Candidate]:
    """The sources that these P picks have with each group of S picks that follows them."""
    found = []
    for s_picks, lag_s in _s_groups(judge.window, p_picks, judge.free):
        picks = np.union1d(p_picks, s_picks)
        # The S may be Sn or Sg, and each reading puts the source at another distance.
        readings = [_candidate(judge, picks, lag_s, is_crustal) for is_crustal in (False, True)]
        if standing := [each for each in readings if each]:
            found.append(judge.best_reading(standing))
    return found


def _s_groups(window: Window, p_picks: np.ndarray, free: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """S picks at those stations which agree on how long S follows P in their midst, and that time."""
    p_times_s = window.time_s[p_picks]
    later = window.between(p_times_s[0] + _LAGS_S[0], p_times_s[-1] + _LAGS_S[1])
    later = later[free[later] & (window.phase[later] == 1)]
    rows, columns = np.nonzero(window.station[later, None] == window.station[p_picks])
    s_picks, middle_s = later[rows], p_times_s.mean()
    lags_s = window.time_s[s_picks] - middle_s - _VP_OVER_VS * (p_times_s[columns] - middle_s)
    s_picks, lags_s = s_picks[lags_s > _LAGS_S[0]], lags_s[lags_s > _LAGS_S[0]]
    for _ in range(_MAX_GROUPS):
        if len(s_picks) < _MIN_S_SITES:
            return
        apart_s = np.abs(lags_s[:, None] - lags_s)
        agree = apart_s < 0.7 + 0.03 * lags_s[:, None] + 0.5 * p_times_s.std()
        best = agree.sum(axis=1).argmax()
        members = agree[best]
        group = best_of_each(s_picks[members], -apart_s[best, members], window.station[s_picks[members]])
        if len(set(window.site[group])) < _MIN_S_SITES:
            return
        yield group, float(np.median(lags_s[members]))
        s_picks, lags_s = s_picks[~members], lags_s[~members]


def _candidate(judge: Judge, picks: np.ndarray, lag_s: float, is_crustal: bool) -> Candidate | None:
    region, window = judge.region.far, judge.window
    is_s = window.phase[picks] == 1
    branch = window.branch[picks]
    crustal = (branch > 0) | (is_crustal & is_s & (branch == 0))
    if is_crustal and not (is_s & (branch == 0)).any():
        return None

    # Where S follows P by this long, along each dip from the middle of the stations.
    ranges_km = _NEAREST_KM * (region.limit_km / _NEAREST_KM) ** _RANGE_STEPS
    middle_km = region.network.stations_km[window.station[picks]].mean(axis=0)
    sources_km = []
    for dip in _DIPS[:1] if crustal[is_s].any() else _DIPS:
        across_km = ranges_km * np.cos(dip)
        down_km = np.minimum(region.usual_depth_km + ranges_km * np.sin(dip), region.floor_km)
        p_s, s_s = (region.travel_times.pairs_s(each, 0.0, across_km, down_km) for each in (0, 1))
        if crustal[is_s].any():
            s_s = np.maximum(s_s, across_km * region.crustal_s_per_km[1])
        lags_s = np.maximum.accumulate(s_s - p_s)
        away_km, depth_km = np.interp(lag_s, lags_s, across_km), np.interp(lag_s, lags_s, down_km)
        east_km, north_km = middle_km[:2, None] + away_km * np.array([np.sin(_AZIMUTHS), np.cos(_AZIMUTHS)])
        sources_km.append(np.column_stack((east_km, north_km, np.full(len(_AZIMUTHS), depth_km))))
    trials_km = np.vstack(sources_km)
    misfit = Misfit(region, window, picks, trials_km[0], crustal=crustal)
    if is_crustal and not misfit.crustal[is_s].any():
        return None  # so near, Sg is the first S
    starts = misfit.at(trials_km)
    first = fit(misfit, starts[misfit.evaluate(starts)[0].argsort()[:_STARTS]])
    candidate = judge.settled(first)
    if candidate is None or not judge.region.is_remote(candidate.fit.model):
        return None
    return candidate if candidate.site_count(1) >= _MIN_S_SITES else None
