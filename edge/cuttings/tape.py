"""The last two minutes of one channel."""

from __future__ import annotations

import bisect
from collections import deque
from typing import Iterator, Sequence

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..waveform_message import exact_samples

_KEPT_S = 120
_MOST_BYTES = 240_000
_MOST_RUNS = 400
_TRIM_BYTES = 2000
_SAME_RATE = 1e-3  # a serial digitizer's rate is fitted anew all the time
_INT32 = np.dtype(np.int32)


class _Run:
    __slots__ = ("data", "dropped", "dtype", "rate_hz", "start_ns")

    def __init__(self, chunk: Chunk, dtype: np.dtype) -> None:
        self.start_ns, self.rate_hz, self.dtype = chunk.start_ns, chunk.rate_hz, dtype
        self.dropped = 0  # samples between start_ns and the data
        self.data = bytearray()

    def time_ns(self, index: int) -> int:
        return self.start_ns + round((self.dropped + index) * NS_PER_S / self.rate_hz)

    def index(self, time_ns: int) -> int:
        """Of the sample nearest to this time, or of the nearer end."""
        index = round((time_ns - self.start_ns) * self.rate_hz / NS_PER_S) - self.dropped
        return min(max(index, 0), len(self))

    def __len__(self) -> int:
        return len(self.data) // self.dtype.itemsize

    def is_continued_by(self, chunk: Chunk, dtype: np.dtype) -> bool:
        return (
            dtype == self.dtype
            and abs(chunk.rate_hz - self.rate_hz) <= _SAME_RATE * self.rate_hz
            and abs(chunk.start_ns - self.time_ns(len(self))) * self.rate_hz < 0.45 * NS_PER_S
        )


class Tape:
    """Samples stay in order of arrival and leave by their number, so no clock can confuse or overfill it."""

    def __init__(self, first: Chunk) -> None:
        self.recorded_s = 0.0  # the length of all that was ever added
        self._codes = (first.network, first.station, first.location, first.channel)
        self._runs: deque[_Run] = deque()
        self._bytes = 0

    def add(self, chunk: Chunk) -> None:
        samples = chunk.counts if chunk.counts.dtype == _INT32 else exact_samples(chunk.counts)
        dtype = samples.dtype
        excess_bytes = self._bytes - min(int(_KEPT_S * chunk.rate_hz) * dtype.itemsize, _MOST_BYTES)
        if excess_bytes > _TRIM_BYTES:
            self._drop(excess_bytes)
        if not self._runs or not self._runs[-1].is_continued_by(chunk, dtype):
            if len(self._runs) >= _MOST_RUNS:
                self._drop(len(self._runs[0].data))
            self._runs.append(_Run(chunk, dtype))
        self._runs[-1].data += samples.tobytes()
        self._bytes += samples.nbytes
        self.recorded_s += len(samples) / chunk.rate_hz

    def reach_ns(self, start_ns: int, end_ns: int) -> int:
        """Where the samples between these times end, or `start_ns` if there are none."""
        ends_ns = (run.time_ns(len(run)) for run in self._runs if run.time_ns(0) < end_ns)
        return min(max(start_ns, max(ends_ns, default=start_ns)), end_ns)

    def read(self, start_ns: int, end_ns: int) -> list[Chunk]:
        """Gapless runs in order of time. Repeated samples come once, and late ones in their place."""
        joined: list[_Run] = []
        for run in sorted(self._runs, key=lambda run: run.time_ns(0)):
            first = run.index(joined[-1].time_ns(len(joined[-1])) if joined else start_ns)
            stop, width = run.index(end_ns), run.dtype.itemsize
            if first >= stop:
                continue
            part = self._chunk(run, first, run.data[first * width : stop * width])
            if not joined or not joined[-1].is_continued_by(part, run.dtype):
                joined.append(_Run(part, run.dtype))
            joined[-1].data += part.counts.tobytes()
        return [part for run in joined for part in _finite_parts(self._chunk(run, 0, run.data))]

    def read_within(self, spans_ns: Sequence[tuple[int, int]]) -> Iterator[Chunk]:
        """The same for several spans in order, in one pass, as every lost packet makes one."""
        ends_ns = [end_ns for _, end_ns in spans_ns]
        for run in self.read(spans_ns[0][0], ends_ns[-1]) if spans_ns else []:
            half_ns = int(NS_PER_S / run.rate_hz / 2)
            for start_ns, end_ns in spans_ns[bisect.bisect(ends_ns, run.start_ns) :]:
                if start_ns >= run.end_ns:
                    break
                first, stop = run.samples_before(start_ns - half_ns), run.samples_before(end_ns - half_ns)
                if first < stop:
                    yield run.part(first, stop)

    def _chunk(self, run: _Run, first: int, data: bytearray) -> Chunk:
        return Chunk(*self._codes, run.time_ns(first), run.rate_hz, np.frombuffer(data, run.dtype))

    def _drop(self, excess_bytes: int) -> None:
        while self._runs and len(self._runs[0].data) <= excess_bytes:
            size = len(self._runs.popleft().data)
            excess_bytes -= size
            self._bytes -= size
        if self._runs:
            run = self._runs[0]
            count = excess_bytes // run.dtype.itemsize
            del run.data[: count * run.dtype.itemsize]
            run.dropped += count
            self._bytes -= count * run.dtype.itemsize


def _finite_parts(chunk: Chunk) -> list[Chunk]:
    if chunk.counts.dtype.kind != "f":
        return [chunk]
    edges = np.flatnonzero(np.diff(np.concatenate([[False], np.isfinite(chunk.counts), [False]]))).tolist()
    return [chunk.part(first, stop) for first, stop in zip(edges[::2], edges[1::2])]
