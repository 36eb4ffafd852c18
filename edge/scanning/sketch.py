"""What a plot needs of a site's waveforms and probabilities, in a size that does not grow with the data."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.files.piece import ALL_TIME, Period
from ..picking.filters import LinearFilter, butterworth
from ..picking.grid import RATE_HZ, SAMPLE_NS

HIGHPASS_HZ = 1.0
MAX_PANELS = 12
_BINS = 8000
_LEAST_BREAK_NS = 600 * NS_PER_S


class Envelope:
    """The lowest and highest value in each of a fixed number of time bins, which widen as data come."""

    def __init__(self, start_ns: int) -> None:
        self._start_ns, self._bin_ns = start_ns, SAMPLE_NS // 2
        self._lows, self._highs = np.full((2, _BINS), np.nan)
        self._step_ns = 0.0

    def add(self, times_ns: np.ndarray, step_ns: float, values: np.ndarray) -> None:
        if not len(values):
            return
        while times_ns[-1] >= self._start_ns + _BINS * self._bin_ns:
            self._widen()
        self._step_ns = max(self._step_ns, step_ns)
        touched, edges = np.unique((times_ns - self._start_ns) // self._bin_ns, return_index=True)
        self._lows[touched] = np.fmin(self._lows[touched], np.fmin.reduceat(values, edges))
        self._highs[touched] = np.fmax(self._highs[touched], np.fmax.reduceat(values, edges))

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in nanoseconds, and values that run through each bin's extremes and break at gaps."""
        bins = np.flatnonzero(~np.isnan(self._lows)).astype(np.int64)
        times_ns = self._start_ns + bins * self._bin_ns + self._bin_ns // 2
        is_gap = np.diff(bins, append=_BINS) > 1 + 2 * self._step_ns / self._bin_ns
        ends = np.where(is_gap, np.nan, self._highs[bins])
        return times_ns.repeat(3), np.column_stack([self._lows[bins], self._highs[bins], ends]).ravel()

    def _widen(self) -> None:
        empty = np.full(_BINS // 2, np.nan)
        self._lows = np.concatenate([np.fmin(self._lows[::2], self._lows[1::2]), empty])
        self._highs = np.concatenate([np.fmax(self._highs[::2], self._highs[1::2]), empty])
        self._bin_ns *= 2


class Episode:
    """Data with no long break in them. Each has a time axis of its own."""

    def __init__(self, start_ns: int) -> None:
        self.start_ns = self.end_ns = start_ns
        self.waveforms: dict[tuple[str, str], Envelope] = defaultdict(self._new_envelope)  # location, channel
        self.probabilities: dict[str, Envelope] = defaultdict(self._new_envelope)  # by phase

    def _new_envelope(self) -> Envelope:
        return Envelope(self.start_ns)


class Sketch:
    """Give it chunks by start time, each before its probabilities. It keeps what lies in `period`."""

    def __init__(self, title: str, period: Period = ALL_TIME) -> None:
        self.title = title
        self.episodes: list[Episode] = []  # at most one more than a plot has room for
        self._period = period

    def add_chunk(self, chunk: Chunk) -> None:
        """Chunks should be long: each is high-passed on its own, to take off offset and ocean noise."""
        finite = np.isfinite(chunk.counts)
        start_ns, end_ns = self._period.clip(chunk.start_ns, chunk.end_ns)
        if chunk.rate_hz <= 4 * HIGHPASS_HZ or not finite.any() or start_ns >= end_ns:
            return
        if len(self.episodes) <= MAX_PANELS and self._is_after_break(start_ns):
            self.episodes.append(Episode(start_ns))
        episode = self.episodes[-1]
        episode.end_ns = max(episode.end_ns, end_ns)
        counts = np.where(finite, chunk.counts.astype(float), np.nan)
        # The design is for the picker's rate, so the corner is scaled to the chunk's.
        highpass = LinearFilter(butterworth(HIGHPASS_HZ * RATE_HZ / chunk.rate_hz, corners=2))
        counts[finite] = highpass(counts[finite] - counts[finite][0])
        envelope = episode.waveforms[chunk.location, chunk.channel]
        _add_within(episode, envelope, chunk.start_ns, NS_PER_S / chunk.rate_hz, counts)

    def add_probabilities(self, phase: str, start_ns: int, step_ns: int, values: np.ndarray) -> None:
        for episode in self.episodes:
            if start_ns < episode.end_ns and start_ns + step_ns * len(values) > episode.start_ns:
                _add_within(episode, episode.probabilities[phase], start_ns, step_ns, values)

    def _is_after_break(self, time_ns: int) -> bool:
        if not self.episodes:
            return True
        last = self.episodes[-1]
        return time_ns - last.end_ns > max(_LEAST_BREAK_NS, last.end_ns - last.start_ns)


def _add_within(
    episode: Episode, envelope: Envelope, start_ns: int, step_ns: float, values: np.ndarray
) -> None:
    times_ns = start_ns + (step_ns * np.arange(len(values), dtype=float)).astype(np.int64)
    first, stop = np.searchsorted(times_ns, (episode.start_ns, episode.end_ns))
    envelope.add(times_ns[first:stop], step_ns, values[first:stop])
