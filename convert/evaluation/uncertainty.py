"""The card's table from a pick's spread, or its probability, to its uncertainty."""

from __future__ import annotations

import numpy as np

from ...edge.picking.peaks import uncertainty_by_spread_s

COVERAGE = 2 / 3
_MIN_HITS = 10
_MIN_HITS_PER_ROW = 60
_MAX_ROWS, _MAX_SPREAD_ROWS = 4, 12
_LEAST_S = 0.01  # one sample


def fit_uncertainty(
    probabilities: np.ndarray, residuals_s: np.ndarray, max_rows: int = _MAX_ROWS
) -> list[list[float]] | None:
    """Rows of [probability, seconds] that hold two thirds of the residuals; None for too few."""
    if len(residuals_s) < _MIN_HITS:
        return None
    errors_s = np.abs(residuals_s)

    def row(group: np.ndarray) -> tuple[float, float]:
        seconds = max(float(np.quantile(errors_s[group], COVERAGE)), _LEAST_S)
        return round(float(np.median(probabilities[group])), 6), seconds

    groups: list[np.ndarray] = []
    row_count = min(max(len(errors_s) // _MIN_HITS_PER_ROW, 1), max_rows)
    for group in np.array_split(np.argsort(probabilities, kind="stable"), row_count):
        # A surer pick never gets a wider uncertainty: pool the groups that would say so.
        while groups and (row(group)[1] >= row(groups[-1])[1] or row(group)[0] <= row(groups[-1])[0]):
            group = np.concatenate([groups.pop(), group])
        groups.append(group)
    knots, seconds = np.array([row(group) for group in groups]).T
    scale = np.quantile(errors_s / np.interp(probabilities, knots, seconds), COVERAGE)
    seconds = np.maximum(seconds * scale, _LEAST_S).round(4)
    return np.column_stack([knots, seconds]).tolist()


def fit_uncertainty_by_spread(
    spreads_s: np.ndarray, residuals_s: np.ndarray, is_regional: np.ndarray
) -> list[list[float]] | None:
    """Rows of [spread, seconds]. Regional hits are few and rough, so it is widened to hold theirs too."""
    table = fit_uncertainty(-spreads_s, residuals_s, _MAX_SPREAD_ROWS)
    if table is None:
        return None
    knots_s, seconds = np.abs(table[::-1]).T
    if is_regional.sum() >= _MIN_HITS_PER_ROW:
        stated_s = uncertainty_by_spread_s(spreads_s, knots_s, seconds)
        seconds *= max(1, np.quantile((np.abs(residuals_s) / stated_s)[is_regional], COVERAGE))
    return np.column_stack([knots_s, seconds.round(4)]).tolist()
