"""Bringing an unbroken run of samples, at any rate, onto the 100 Hz grid with no shift in time."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from .grid import RATE_HZ, SAMPLE_NS, nearest_index
from .spectrogram import sliding

_LOBES = 8
_PHASES = 1000
_MOST_DRIFT_NS = 3_000_000
_BLOCK = 4096


@lru_cache(maxsize=8)
def _kernels(bandwidth: float) -> np.ndarray:
    """Windowed sinc weights [fraction of a sample, tap], for a cut-off at this share of the Nyquist rate."""
    reach = math.ceil(_LOBES / bandwidth)
    offsets = np.arange(1 - reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(bandwidth * offsets) * np.i0(7 * np.sqrt(1 - (offsets / reach) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


class Resampler:
    """The run's first sample is moved onto the grid, by `shift_ns`, so that 100 Hz data pass untouched."""

    def __init__(self, first: Chunk) -> None:
        self.next_index = nearest_index(first.start_ns)
        self.shift_ns = first.start_ns - self.next_index * SAMPLE_NS
        is_faster = first.rate_hz > 1.05 * RATE_HZ
        self._kernels = _kernels(round(0.9 * RATE_HZ / first.rate_hz, 3) if is_faster else 1.0)
        self._reach = self._kernels.shape[1] // 2
        # The clock: input sample number `_anchor` lies at `_anchor_ns` on the grid.
        self._anchor, self._anchor_ns, self._rate_hz = 0, first.start_ns - self.shift_ns, first.rate_hz
        self._announced = 0
        self._buffer, self._buffer_start = np.empty(0, np.float32), 0

    def announce(self, chunk: Chunk) -> None:
        """Take note of the times of the next samples, and follow a clock that has drifted."""
        count = len(chunk.counts)
        for number, time_ns in ((self._announced, chunk.start_ns), (self._announced + count, chunk.end_ns)):
            expected_ns = (number - self._anchor) * NS_PER_S / self._rate_hz
            if abs(time_ns - self.shift_ns - self._anchor_ns - expected_ns) > _MOST_DRIFT_NS:
                self._anchor, self._anchor_ns = self._announced, chunk.start_ns - self.shift_ns
                self._rate_hz = chunk.rate_hz
        self._announced += count

    def __call__(self, values: np.ndarray, is_last: bool = False) -> np.ndarray:
        """The grid samples from `next_index` on that the announced `values` complete."""
        if not len(self._buffer):
            if not len(values):
                return values
            self._buffer = np.full(2 * self._reach, values[0], np.float32)
            self._buffer_start = -len(self._buffer)
        buffer = np.concatenate([self._buffer, values])
        step = self._rate_hz / RATE_HZ
        since_anchor = self.next_index - self._anchor_ns // SAMPLE_NS
        lag = self._anchor_ns % SAMPLE_NS / SAMPLE_NS
        if step == 1 and lag == 0:
            resampled = buffer[max(0, self._anchor + since_anchor - self._buffer_start) :]
        else:
            resampled = self._interpolate(buffer, since_anchor, lag, step, is_last)
        self.next_index += len(resampled)
        self._buffer = buffer[-4 * self._reach :].copy()
        self._buffer_start += len(buffer) - len(self._buffer)
        return resampled

    def _interpolate(
        self, buffer: np.ndarray, since_anchor: int, lag: float, step: float, is_last: bool
    ) -> np.ndarray:
        if is_last:
            buffer = np.concatenate([buffer, np.full(self._reach, buffer[-1], np.float32)])
        origin = self._anchor - self._buffer_start - (self._reach - 1)
        windows = sliding(buffer[None], 2 * self._reach)[:, 0]
        most = max(0, math.ceil((len(windows) - origin) / step + lag) - since_anchor)
        ticks = np.rint((np.arange(since_anchor, since_anchor + most) - lag) * (step * _PHASES)).astype(
            np.int64
        )
        whole, phases = np.divmod(ticks, _PHASES)
        count = np.searchsorted(whole, len(windows) - origin)
        starts, phases = np.maximum(whole[:count] + origin, 0).astype(np.intp), phases[:count].astype(np.intp)
        resampled = np.empty(count, np.float32)
        for first in range(0, count, _BLOCK):
            part = slice(first, first + _BLOCK)
            resampled[part] = np.einsum(
                "ij,ij->i", windows[starts[part]], self._kernels.take(phases[part], axis=0)
            )
        return resampled
