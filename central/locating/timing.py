"""What a well-located event says of each station's delay."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .candidates import Candidate, Judge
from .fitting import Fit
from .misfit import TIME, UNKNOWNS, expected_spread_s, predict

LARGEST_OFFSET_S = 30.0  # a clock that is further out shows in the station's status
_LEAST_SCORE = 10.0
_LEAST_PICKS = 5
_LARGEST_ERROR = 0.35  # of the stations' median distance
_CULPRIT_S, _CULPRIT_SPREADS = 0.4, 2.5
_CULPRIT_RATIO = 5.0  # to the others' residuals: under a poor model, every station is somewhat wrong
_LIKELY_TO_PICK = 0.45


def timings(judge: Judge, candidate: Candidate, score: float) -> Iterator[tuple[int, float, float]]:
    """Picks, each with its station's whole delay and the error of that."""
    fit, window = candidate.fit, judge.window
    if score < _LEAST_SCORE or not _is_well_located(judge, fit):
        return
    residuals_s, errors_s = _without_drag(fit)
    is_first = ~fit.misfit.crustal
    delays_s = window.correction_s[fit.picks] + residuals_s
    yield from zip(*(each[is_first].tolist() for each in (fit.picks, delays_s, errors_s)), strict=True)
    yield from _absentees(judge, candidate)


def _is_well_located(judge: Judge, fit: Fit) -> bool:
    if fit.misfit.weighed_count < _LEAST_PICKS or judge.region.is_remote(fit.model):
        return False
    error_km = np.sqrt(fit.covariance[0, 0] + fit.covariance[1, 1])
    return bool(error_km < _LARGEST_ERROR * fit.usual_range_km)


def _without_drag(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The residuals and their errors, with the event moved back if one station has pulled it aside.

    Otherwise a wrong clock would look smaller than it is, and its neighbours would look wrong too.
    """
    misfit = fit.misfit
    jacobian = misfit.predict(fit.model)[1]
    weights = misfit.share / misfit.spread_s**2
    # One step from the robust fit to that of least squares, where a station's pull has a closed form.
    extra = jacobian.T * (weights - misfit.weights(fit.residuals_s))
    covariance = np.linalg.solve(np.eye(UNKNOWNS) + fit.covariance @ extra @ jacobian, fit.covariance)
    residuals_s = fit.residuals_s - jacobian @ covariance @ extra @ fit.residuals_s

    stations = misfit.window.station[fit.picks]
    is_own = np.bincount(stations).nonzero()[0][:, None] == stations
    pulls = (is_own * weights) @ jacobian
    information = np.maximum(is_own @ weights - ((pulls @ covariance) * pulls).sum(axis=1), 1e-6)
    offsets_s = is_own @ (weights * residuals_s) / information
    sizes = np.abs(offsets_s) * np.sqrt(information)
    culprit = sizes.argmax()
    if abs(offsets_s[culprit]) < _CULPRIT_S:
        return fit.residuals_s, misfit.spread_s
    rest_s = residuals_s + offsets_s[culprit] * jacobian @ covariance @ pulls[culprit]
    # The expected spreads allow for a poor model. What counts here is how well the other stations agree.
    others = ~is_own[culprit]
    freedom = max(misfit.share @ others - 4, 0.0)
    scatter = np.sqrt((weights[others] @ rest_s[others] ** 2 + 1.0) / (freedom + 1.0))
    least_s = _CULPRIT_RATIO * np.sqrt(np.mean(rest_s[others] ** 2))
    if sizes[culprit] < _CULPRIT_SPREADS * scatter or abs(offsets_s[culprit]) < least_s:
        return fit.residuals_s, misfit.spread_s
    return rest_s, scatter * np.maximum(misfit.spread_s, ~others / np.sqrt(information[culprit]))


def _absentees(judge: Judge, candidate: Candidate) -> Iterator[tuple[int, float, float]]:
    """The stray picks of stations whose P the event lacks: their clocks may be too far out."""
    region, window, fit = judge.region, judge.window, candidate.fit
    start_s = fit.model[TIME] - LARGEST_OFFSET_S
    near = window.between(start_s, window.time_s[fit.picks[-1]] + 2 * LARGEST_OFFSET_S)
    is_absent = np.ones(len(region.network.stations_km), dtype=bool)
    is_absent[window.station[fit.picks[window.phase[fit.picks] == 0]]] = False
    is_absent &= candidate.detection.chance[region.network.site, 0] > _LIKELY_TO_PICK
    near = near[is_absent[window.station[near]]]
    is_usable = judge.free.copy()
    is_usable[fit.picks] = True
    near = near[is_usable[near]]
    if np.count_nonzero(window.phase[near]) == len(near):  # no P is among them
        return
    residuals_s, jacobian = predict(region, window, near, fit.model)
    travel_s = window.time_s[near] - fit.model[TIME] - residuals_s
    fit_s2 = fit.time_variances_s2(jacobian)
    errors_s = np.sqrt(expected_spread_s(region, window, near, travel_s) ** 2 + fit_s2)
    delays_s = residuals_s + window.correction_s[near]
    rows_by_station: dict[int, tuple[list[int], list[int]]] = {}
    for row in np.flatnonzero(np.abs(delays_s) < LARGEST_OFFSET_S).tolist():
        rows_by_station.setdefault(window.station[near[row]], ([], []))[window.phase[near[row]]].append(row)
    present = set(window.station[fit.picks].tolist())
    for station, (p_rows, s_rows) in rows_by_station.items():
        # A clock moves P and S alike. A lone P counts unless it may be the S wave, taken for a P.
        pairs = [[p, s] for p in p_rows for s in s_rows if abs(delays_s[p] - delays_s[s]) < 2 * errors_s[s]]
        rows = min(pairs, key=lambda pair: abs(delays_s[pair[0]]), default=[])
        is_alone = len(p_rows) == 1 and station not in present
        if not rows and is_alone and not 0.6 < delays_s[p_rows[0]] / travel_s[p_rows[0]] < 0.95:
            rows = p_rows
        yield from ((near[row], delays_s[row], errors_s[row]) for row in rows if judge.free[near[row]])
