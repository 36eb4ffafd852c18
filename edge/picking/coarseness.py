"""Digitizers whose noise is below one count. Their quiet looks like a flat line, and is none."""

from __future__ import annotations

import math
import random
from functools import lru_cache

import numpy as np

_CONTEXT_SAMPLES = 16
_FLICKER_QUANTA = 2.5
_LIVELY_QUANTA = 3.0
_LARGEST_QUANTUM = 256  # 16 bits at the top of 24
_DITHER_QUANTA = 0.4
_DITHER_SAMPLES = 4099


@lru_cache(maxsize=8)
def _dither(channel: str) -> np.ndarray:
    dice = random.Random(channel)
    return np.array([dice.gauss(0, _DITHER_QUANTA) for _ in range(_DITHER_SAMPLES)], np.float32)


class Coarseness:
    """Follows one channel's samples in order, and judges a flat line by those before it."""

    def __init__(self) -> None:
        self._quantum = math.inf  # the smallest step so far: one count, in the data's unit
        self._context = np.empty(0)
        self._quiet_value: float | None = None
        self._dithered_samples = 0

    @property
    def is_coarse(self) -> bool:
        return self._quiet_value is not None

    @property
    def has_begun(self) -> bool:
        return bool(len(self._context))

    @property
    def flicker(self) -> float:
        """How far the last bit can move a value."""
        return _FLICKER_QUANTA * min(self._quantum, _LARGEST_QUANTUM)

    def take(self, counts: np.ndarray, channel: str) -> np.ndarray:
        """The next samples. Coarse ones get a little noise, or each lone count would be an onset."""
        if not len(counts):
            return counts
        if not self.is_coarse and self._quantum <= 1 and counts.dtype.kind != "f":
            self._remember(counts)
            return counts
        quanta = np.fmin(np.fmin.accumulate(self._steps(counts)), self._quantum)
        self._quantum = float(quanta[-1])
        self._remember(counts)
        if not self.is_coarse:
            return counts
        numbers = np.arange(len(counts)) + self._dithered_samples
        self._dithered_samples = (self._dithered_samples + len(counts)) % _DITHER_SAMPLES
        return counts + np.minimum(quanta, _LARGEST_QUANTUM) * _dither(channel).take(numbers, mode="wrap")

    def rests_at(self, value: float) -> bool:
        return self._quiet_value is not None and abs(value - self._quiet_value) <= self.flicker

    def accept_quiet(self, value: float) -> bool:
        """Whether a flat line that begins now is quiet: only the last bit has been moving."""
        steps = np.abs(np.diff(self._context, append=value))
        moves = steps[steps != 0]
        if not len(moves) or not np.isfinite(moves).all():
            return False
        quantum = min(self._quantum, moves.min())
        is_calm = quantum <= _LARGEST_QUANTUM and moves.max() <= _FLICKER_QUANTA * quantum
        is_flicker = value in self._context and len(moves) <= _CONTEXT_SAMPLES / 2
        if is_calm and (self.is_coarse or is_flicker):
            self._quiet_value = value
            return True
        return False

    @property
    def was_lively(self) -> bool:
        """Whether the latest samples moved far too much for the ground to have just gone quiet."""
        moves = np.abs(np.diff(self._context)) >= _LIVELY_QUANTA * self._quantum
        return not self.is_coarse and moves.sum() >= _CONTEXT_SAMPLES / 2

    def _steps(self, counts: np.ndarray) -> np.ndarray:
        """The step to each sample, or NaN where it did not move."""
        before = self._context[-1:] if self.has_begun else counts[:1]
        steps = np.abs(np.diff(counts.astype(np.float64), prepend=before))
        steps[steps == 0] = np.nan
        return steps

    def _remember(self, counts: np.ndarray) -> None:
        latest = counts[-_CONTEXT_SAMPLES:].astype(np.float64)
        is_whole = len(latest) == _CONTEXT_SAMPLES
        self._context = latest if is_whole else np.concatenate([self._context, latest])[-_CONTEXT_SAMPLES:]
