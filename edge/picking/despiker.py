"""Removing single-sample spikes, which no digitizer's anti-alias filter lets ground motion make."""

from __future__ import annotations

import numpy as np

_BEFORE, _AFTER = 12, 5
_CONTRAST = 3.0
# The steps around a sample, without the two that lead to it and from it.
_NEIGHBOUR_STEPS = np.r_[-_BEFORE:-1, 1:_AFTER]


class Despiker:
    """Gives back every sample in order, five samples late."""

    def __init__(self) -> None:
        self._buffer = np.empty(0, np.float32)
        self._has_begun = False

    def __call__(self, values: np.ndarray, is_last: bool = False) -> np.ndarray:
        buffer = np.concatenate([self._buffer, values])
        if not self._has_begun:
            if len(buffer) <= _BEFORE:
                self._buffer = buffer
                return buffer if is_last else buffer[:0]
            # Padding with later samples, not a mirror image, keeps a spike near the start alone.
            buffer = np.concatenate([_without_extreme(buffer[:_BEFORE]), buffer])
            self._has_begun = True
        if is_last:
            buffer = np.concatenate([buffer, _without_extreme(buffer[-_AFTER:])])
        self._buffer = buffer[-_BEFORE - _AFTER :].copy()
        steps = np.abs(np.diff(buffer))
        jumps = np.minimum(steps[_BEFORE - 1 : -_AFTER], steps[_BEFORE : 1 - _AFTER]) / _CONTRAST
        is_alone = jumps > steps[_BEFORE - 2 : -_AFTER - 1]
        is_alone &= jumps > steps[_BEFORE + 1 : 2 - _AFTER]
        is_alone &= jumps > steps[_BEFORE - 4 : -_AFTER - 3]
        suspects = np.flatnonzero(is_alone)
        if len(suspects):
            spikes = suspects[
                jumps[suspects] > steps[suspects[:, None] + _BEFORE + _NEIGHBOUR_STEPS].max(axis=1)
            ]
            buffer[spikes + _BEFORE] = (buffer[spikes + _BEFORE - 1] + buffer[spikes + _BEFORE + 1]) / 2
        return buffer[_BEFORE:-_AFTER]


def _without_extreme(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    return np.clip(values[::-1], ordered[1], ordered[-2])
