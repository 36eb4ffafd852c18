"""Tells whether raw counts have met the limit of a sensor or digitizer."""

from __future__ import annotations

import numpy as np

# Shares of a 24-bit digitizer's range. Sensors give out a little below it, and filters ring above it.
_RAIL_COUNTS = (0.8 * 2**23, 1.15 * 2**23)
_LEAST_SWING_STEPS = 100  # a few counts tie and lie flat by chance
_TOP, _SHOULDER = 0.98, 0.8  # of the largest swing
_FLAT_SAMPLES = 3
_TIES = 4


def is_clipped(counts: np.ndarray, rest_counts: float) -> bool:
    is_near_rail = _RAIL_COUNTS[0] <= np.abs(counts).max() <= _RAIL_COUNTS[1]
    if is_near_rail and np.ptp(counts) > _RAIL_COUNTS[0] / 2:  # and not merely by its offset
        return True
    return any(
        swing.max() > 0
        and _has_ceiling(swing / swing.max())
        and swing.max() >= _LEAST_SWING_STEPS * _step(counts)
        for swing in (counts - rest_counts, rest_counts - counts)
    )


def _step(counts: np.ndarray) -> float:
    """The digitizer's, which in a converted file is not 1."""
    return np.diff(np.unique(counts)).min(initial=np.inf)


def _has_ceiling(shares: np.ndarray) -> bool:
    """Many samples have exactly the largest value, or several crests are cut flat.

    A round crest is three times as wide at its shoulder as at its top.
    """
    tie_count = np.count_nonzero(shares == 1)
    if tie_count >= _TIES and tie_count > np.count_nonzero(shares > _TOP) / 2:
        return True
    if np.count_nonzero(shares > _TOP) < 2 * _FLAT_SAMPLES:
        return False
    crests = np.flatnonzero(np.diff(shares > _SHOULDER, prepend=False, append=False)).reshape(-1, 2)
    top_widths = np.diff(np.concatenate(([0], np.cumsum(shares > _TOP)))[crests]).ravel()
    is_flat = (top_widths >= _FLAT_SAMPLES) & (np.diff(crests).ravel() < 2 * top_widths)
    return bool(is_flat.sum() >= max(2, np.count_nonzero(top_widths) / 4))
