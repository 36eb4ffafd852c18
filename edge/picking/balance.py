"""Bringing a horizontal to the vertical's gain, when their backgrounds are too unlike to be the ground's."""

from __future__ import annotations

import math

import numpy as np

from .filters import RunningMean
from .grid import VERTICAL, samples

_BLOCK = samples(0.4)
_MEMORY_BLOCKS = samples(60) / _BLOCK
# Ratios of amplitude. Sites differ up to the first; from the second on, all of it is put down to the sensor.
_NATURAL, _INSTRUMENTAL = math.log(2.2), math.log(4.5)
_SILENCE = 1e-30


class Balance:
    """Each block of samples takes the gains that the blocks before it call for.

    The first block has none before it, so it is held back and judged by itself.
    """

    def __init__(self) -> None:
        self._log_ratios = [RunningMean(_MEMORY_BLOCKS) for _ in range(VERTICAL)]
        self._unfinished = np.empty((3, 0), np.float32)
        self._gains: np.ndarray | None = None  # [horizontal, 1], of the unfinished block

    def __call__(self, waveform: np.ndarray) -> np.ndarray:
        """[N E Z, sample], with the vertical as it was."""
        passed_on = 0 if self._gains is None else self._unfinished.shape[1]
        joined = np.concatenate([self._unfinished, waveform], axis=1)
        whole = joined.shape[1] - joined.shape[1] % _BLOCK
        self._unfinished = joined[:, whole:].copy()
        if whole:
            later = self._gains_after(joined[:, :whole].reshape(3, -1, _BLOCK))
            gains = np.concatenate([later[:, :1] if self._gains is None else self._gains, later], axis=1)
            self._gains = later[:, -1:]
        elif self._gains is None:
            return joined[:, :0]
        else:
            gains = self._gains
        if (gains != 1).any():
            joined[:VERTICAL] *= np.repeat(gains, _BLOCK, axis=1)[:, : joined.shape[1]]
        return joined[:, passed_on:]

    def _gains_after(self, blocks: np.ndarray) -> np.ndarray:
        # A mean of logarithms, so that an earthquake counts by its length and not by its size.
        logs = 0.5 * np.log(np.einsum("cbs,cbs->cb", blocks, blocks).astype(np.float64) + _SILENCE)
        ratios = np.array([mean(logs[row] - logs[VERTICAL]) for row, mean in enumerate(self._log_ratios)])
        share = np.interp(np.abs(ratios), (_NATURAL, _INSTRUMENTAL), (0, 1))
        return np.exp(-share * ratios).astype(np.float32)
