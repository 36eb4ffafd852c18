"""One peak for each arrival, from a stream of probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...models.card import BRANCHES
from .detectors.curve import Curve
from .grid import samples
from .history import History

# A peak must top what comes this long after it. P is wanted at once; S can wait to be sure.
_CONFIRM_SAMPLES = {"P": samples(0.32), "S": samples(1.0)}
SEPARATION_SAMPLES = {"P": samples(1.5), "S": samples(2.0)}


@dataclass(frozen=True)
class Peak:
    index: int
    probability: float
    branch: str | None


class PeakFinder:
    """Counts in steps of the curve, from `first`'s start."""

    def __init__(self, first: Curve, threshold: float) -> None:
        self._origin, self._step, self._names = first.start, first.step, first.class_names
        self._threshold = threshold
        self._after = max(2, _CONFIRM_SAMPLES[first.phase] // self._step)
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
        values = self._curve.values[0] if len(self._names) == 1 else self._curve.values.max(axis=0)
        first = self._examined - offset
        stop = max(first, len(values) - (0 if is_last else self._after))
        high = first + np.flatnonzero(values[first:stop] >= self._threshold)
        if len(high):
            rises = (high == 0) | (values[high] > values[high - 1])
            high = high[rises & (values[high] >= values[np.minimum(high + 1, len(values) - 1)])]
        peaks = []
        for top in high.tolist():
            earlier, later = values[max(0, top - self._before) : top], values[top : top + self._after + 1]
            is_highest = values[top] >= later.max() and (not top or values[top] > earlier.max())
            if is_highest and offset + top - self._last_top > self._before:
                self._last_top = offset + top
                peaks.append(self._peak(values, top))
        self._examined = offset + stop
        self._curve.forget_before(self._examined - self._before - self._after)
        return peaks

    def _peak(self, values: np.ndarray, top: int) -> Peak:
        """Its time is the centroid of its upper half, which neither a flat top nor int8 steps disturb."""
        first = max(0, top - self._after)
        excess = values[first : top + self._after + 1].astype(np.float64) - values[top] / 2
        hills = np.cumsum(excess <= 0)
        weights = np.maximum(excess, 0) * (hills == hills[top - first])
        centre = float(weights @ np.arange(len(weights)) / weights.sum())
        index = self._origin + (self._curve.start + first) * self._step + round(centre * self._step)
        name = self._names[self._curve.values[:, top].argmax()]
        return Peak(index, float(values[top]), name if name in BRANCHES else None)
