"""One peak for each arrival, from a stream of probabilities."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...models.card import BRANCHES, EARLY_P
from .detectors.curve import Curve
from .grid import RATE_HZ, samples
from .history import History

# A peak must top what comes this long after it. P is wanted at once; S can wait to be sure.
_CONFIRM_SAMPLES = {"P": samples(0.32), "S": samples(1.0)}
SEPARATION_SAMPLES = {"P": samples(1.5), "S": samples(2.0)}
_GAUSSIAN_AREA = math.sqrt(2 * math.pi)  # of unit height and width
_BEND = 8


@dataclass(frozen=True)
class Peak:
    index: int
    probability: float
    branch: str | None
    spread_s: float | None = None  # the standard deviation of a Gaussian of the same height and area


@dataclass(frozen=True)
class AreaRule:
    """A peak's height says how well an arrival can be timed, and its area whether there is one."""

    reach_s: float
    label_width_s: float

    @property
    def label_area_s(self) -> float:
        return _GAUSSIAN_AREA * self.label_width_s

    def probability(self, area_s: float) -> float:
        """The share of a label's area, bent so that it never quite reaches one."""
        share = area_s / self.label_area_s
        return share / (1 + share**_BEND) ** (1 / _BEND)


def uncertainty_by_spread_s(
    spread_s: float | np.ndarray, knots_s: np.ndarray, seconds: np.ndarray
) -> np.ndarray:
    """Few labelled onsets are very emergent, so beyond a card's table the error grows with the spread."""
    return np.interp(spread_s, knots_s, seconds) * np.maximum(1, spread_s / knots_s[-1])


class PeakFinder:
    """Counts in steps of the curve, from `first`'s start. Without `area`, a peak counts by its height."""

    def __init__(self, first: Curve, threshold: float, area: AreaRule | None = None) -> None:
        self._origin, self._step, self._names = first.start, first.step, first.class_names
        self._threshold, self._least_height, self._area = threshold, threshold, area
        self._after = max(2, _CONFIRM_SAMPLES[first.phase] // self._step)
        if area:
            if first.track != EARLY_P:
                self._after = max(2, samples(area.reach_s) // self._step)
            self._least_height *= area.label_area_s * RATE_HZ / ((2 * self._after + 1) * self._step)
        self._before = SEPARATION_SAMPLES[first.phase] // self._step
        self._curve = History(0, first.by_class[:, :0])
        self._examined = 0
        self._last_top = -self._before - 1

    @property
    def settled(self) -> int:
        """The grid index before which no more peaks will be found."""
        return self._origin + (self._examined - self._after) * self._step

    def feed(self, curve: Curve, is_last: bool) -> list[Peak]:
        self._curve.append(curve.by_class)
        offset = self._curve.start
        values = self._of_phase()
        first = self._examined - offset
        stop = max(first, len(values) - (0 if is_last else self._after))
        high = first + np.flatnonzero(values[first:stop] >= self._least_height)
        if len(high):
            rises = (high == 0) | (values[high] > values[high - 1])
            high = high[rises & (values[high] >= values[np.minimum(high + 1, len(values) - 1)])]
        peaks = []
        for top in high.tolist():
            earlier, later = values[max(0, top - self._before) : top], values[top : top + self._after + 1]
            is_highest = values[top] >= later.max() and (not top or values[top] > earlier.max())
            if is_highest and offset + top - self._last_top > self._before:
                peak = self._peak(values, top)
                if not self._area or peak.probability >= self._threshold:
                    self._last_top = offset + top
                    peaks.append(peak)
        self._examined = offset + stop
        self._curve.forget_before(self._examined - self._before - self._after)
        return peaks

    def _of_phase(self) -> np.ndarray:
        by_class = self._curve.values
        if len(by_class) == 1:
            return by_class[0]
        # Doubt about the branch is no doubt about the arrival.
        return by_class.sum(axis=0) if self._area else by_class.max(axis=0)

    def _peak(self, values: np.ndarray, top: int) -> Peak:
        """Its time is the centroid of its upper half, which neither a flat top nor int8 steps disturb."""
        first, height = max(0, top - self._after), float(values[top])
        near = values[first : top + self._after + 1].astype(np.float64)
        excess = near - height / 2
        hills = np.cumsum(excess <= 0)
        weights = np.maximum(excess, 0) * (hills == hills[top - first])
        centre = float(weights @ np.arange(len(weights)) / weights.sum())
        index = self._origin + (self._curve.start + first) * self._step + round(centre * self._step)
        name = self._names[self._curve.values[:, top].argmax()]
        branch = name if name in BRANCHES else None
        if not self._area:
            return Peak(index, height, branch)
        area_s = float(near.sum()) * self._step / RATE_HZ
        return Peak(index, self._area.probability(area_s), branch, area_s / height / _GAUSSIAN_AREA)
