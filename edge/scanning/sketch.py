"""What a plot needs of a site's waveforms and probabilities, in a size that does not grow with the data."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..picking.filters import LinearFilter, butterworth
from ..picking.grid import RATE_HZ

HIGHPASS_HZ = 1.0
_BINS = 6000


class Envelope:
    """The lowest and highest value in each of a fixed number of time bins. NaN where there is none."""

    def __init__(self, start_ns: int, end_ns: int) -> None:
        self._start_ns = start_ns
        self._bin_ns = max(end_ns - start_ns, 1) / _BINS
        self._lows, self._highs = np.full((2, _BINS), np.nan)
        self._step_ns = 0.0

    def add(self, start_ns: int, step_ns: float, values: np.ndarray) -> None:
        bins = np.floor((start_ns - self._start_ns + step_ns * np.arange(len(values))) / self._bin_ns)
        first, stop = np.searchsorted(bins, (0, _BINS))
        if first == stop:
            return
        self._step_ns = max(self._step_ns, step_ns)
        touched, edges = np.unique(bins[first:stop].astype(int), return_index=True)
        self._lows[touched] = np.fmin(self._lows[touched], np.fmin.reduceat(values[first:stop], edges))
        self._highs[touched] = np.fmax(self._highs[touched], np.fmax.reduceat(values[first:stop], edges))

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in nanoseconds, and values that run through each bin's extremes and break at gaps."""
        bins = np.flatnonzero(~np.isnan(self._lows))
        times_ns = self._start_ns + ((bins + 0.5) * self._bin_ns).astype(np.int64)
        is_gap = np.diff(bins, append=_BINS) > 1 + 2 * self._step_ns / self._bin_ns
        ends = np.where(is_gap, np.nan, self._highs[bins])
        return times_ns.repeat(3), np.column_stack([self._lows[bins], self._highs[bins], ends]).ravel()


class Sketch:
    def __init__(self, title: str, start_ns: int, end_ns: int) -> None:
        self.title = title
        self._span_ns = (start_ns, end_ns)
        self._waveforms: dict[tuple[str, str], Envelope] = defaultdict(self._new_envelope)
        self.probabilities: dict[str, Envelope] = defaultdict(self._new_envelope)  # by phase

    def add_chunk(self, chunk: Chunk) -> None:
        """Chunks should be long: each is high-passed on its own, to take off offset and ocean noise."""
        finite = np.isfinite(chunk.counts)
        if chunk.rate_hz <= 4 * HIGHPASS_HZ or not finite.any():
            return
        counts = chunk.counts.astype(float)
        # The design is for the picker's rate, so the corner is scaled to the chunk's.
        highpass = LinearFilter(butterworth(HIGHPASS_HZ * RATE_HZ / chunk.rate_hz, corners=2))
        counts[finite] = highpass(counts[finite] - counts[finite][0])
        self._waveforms[chunk.location, chunk.channel].add(
            chunk.start_ns, NS_PER_S / chunk.rate_hz, np.where(finite, counts, np.nan)
        )

    def add_probabilities(self, phase: str, start_ns: int, step_ns: int, values: np.ndarray) -> None:
        self.probabilities[phase].add(start_ns, step_ns, values)

    def waveform(self, channel: str, location: str | None) -> Envelope:
        """Of the first location that has the channel, unless the given one has it."""
        places = [place for place, code in self._waveforms if code == channel]
        if location is None or location not in places:
            location = min(places, default="")
        return self._waveforms[location, channel]

    def _new_envelope(self) -> Envelope:
        return Envelope(*self._span_ns)
