"""A sliding stretch of values, addressed by their index on the grid."""

from __future__ import annotations

import numpy as np


class History:
    """Time is the last axis of `values`, which begin at index `start`."""

    def __init__(self, start: int, values: np.ndarray) -> None:
        self.start, self.values = start, values

    @property
    def stop(self) -> int:
        return self.start + self.values.shape[-1]

    def append(self, values: np.ndarray) -> None:
        self.values = np.concatenate([self.values, values], axis=-1)

    def between(self, first: int, stop: int) -> np.ndarray:
        """What is still held of that span."""
        return self.values[..., max(0, first - self.start) : max(0, stop - self.start)]

    def forget_before(self, index: int) -> None:
        index = min(max(index, self.start), self.stop)
        self.start, self.values = index, self.values[..., index - self.start :]
