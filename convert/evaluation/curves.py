"""Precision, recall, F1 and false picks per hour against the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .tally import Tally

LOG_ODDS_STEP = 0.05
# Even in log odds, as classifiers work above 0.99 and other models near 0.5.
_THRESHOLDS = np.array(
    [
        round(1 / (1 + np.exp(-log_odds)), 3 + max(0, int(log_odds / np.log(10))))
        for log_odds in np.arange(-2.9, 12, LOG_ODDS_STEP)
    ]
)


class Curve(NamedTuple):
    """Arrays beside the thresholds. NaN where there is nothing to divide by."""

    precision: np.ndarray
    recall: np.ndarray
    f1: np.ndarray
    false_per_hour: np.ndarray


def thresholds_within(survey: Tally) -> np.ndarray:
    return _THRESHOLDS[np.searchsorted(_THRESHOLDS, survey.lowest_threshold) :]


def curve(tally: Tally, phase: str, thresholds: np.ndarray) -> Curve:
    counts = tally.phases[phase]
    found, scored = _at_least(counts.found, thresholds), _at_least(counts.scored, thresholds)
    with np.errstate(invalid="ignore"):
        return Curve(
            found / scored,
            found / counts.label_count,
            2 * found / (counts.label_count + scored),
            _at_least(counts.on_noise, thresholds) / (tally.noise_s / 3600),
        )


def _at_least(probabilities: Sequence[float], thresholds: np.ndarray) -> np.ndarray:
    return len(probabilities) - np.searchsorted(np.sort(probabilities), thresholds)
