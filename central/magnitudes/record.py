"""One channel's samples around an earthquake, on one grid of time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..responses.epoch import ChannelEpoch
from . import wood_anderson

_REST_S = 2.0
_TAPER_S = 1.0
_SETTLING_S = 2.0  # after the record's start
_RINGING_S = 0.6  # after a gap
_SLIP_SAMPLES = 2  # a gap as short as this is a corrected clock


class Record:
    """Times are in seconds after `zero_ns`. `traces_nm` are Wood-Anderson's, and zero around gaps."""

    def __init__(self, runs: Sequence[Chunk], epoch: ChannelEpoch, zero_ns: int) -> None:
        self.rate_hz = max(runs, key=lambda run: len(run.counts)).rate_hz
        self.start_s = (runs[0].start_ns - zero_ns) / NS_PER_S
        self.counts = _gridded(runs, self.rate_hz)
        self.end_s = self.start_s + len(self.counts) / self.rate_hz
        self.settled_s = self.start_s + _SETTLING_S
        is_missing = ~np.isfinite(self.counts)
        known = np.flatnonzero(~is_missing)
        if len(known) < _REST_S * self.rate_hz:
            raise TooShortError
        self.rest_counts = float(self.counts[known[: round(_REST_S * self.rate_hz)]].mean())
        filled = np.interp(np.arange(len(self.counts)), known, self.counts[known]) - self.rest_counts
        gaps = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2)
        gaps = gaps[np.diff(gaps).ravel() > _SLIP_SAMPLES]
        for first, stop in gaps:
            self._bridge(filled, first, stop)
        taper_count = round(_TAPER_S * self.rate_hz)
        filled[:taper_count] *= np.sin(np.linspace(0, np.pi / 2, taper_count)) ** 2
        self.traces_nm = wood_anderson.simulate_nm(filled, self.rate_hz, epoch)
        for first, stop in gaps:
            self.traces_nm[:, first : stop + round(_RINGING_S * self.rate_hz)] = 0.0
        self.gaps_s = [(-np.inf, self.start_s), *(self.start_s + gaps / self.rate_hz)]

    def between(self, start_s: float, end_s: float) -> slice:
        first, stop = (max(round((time_s - self.start_s) * self.rate_hz), 0) for time_s in (start_s, end_s))
        return slice(first, max(first, stop))

    def peak(self, band: int, start_s: float, end_s: float) -> tuple[float, float]:
        """The largest amplitude in nm, and its time."""
        part = self.between(start_s, end_s)
        sizes = np.abs(self.traces_nm[band, part])
        if not len(sizes):
            return 0.0, start_s
        return float(sizes.max()), self.start_s + (part.start + int(sizes.argmax())) / self.rate_hz

    def period_s(self, band: int, peak_s: float) -> float:
        """Twice the time between the zero crossings on either side."""
        trace, index = self.traces_nm[band], self.between(peak_s, peak_s).start
        is_beyond = np.concatenate(([True], trace * trace[index] <= 0, [True]))
        width = is_beyond[index + 1 :].argmax() + is_beyond[index + 1 :: -1].argmax() - 1
        return 2 * max(int(width), 1) / self.rate_hz

    def _bridge(self, filled: np.ndarray, first: int, stop: int) -> None:
        """Joins the means on either side. A line from crest to crest would outweigh any wave."""
        reach = round(self.rate_hz / 2)
        sides = self.counts[max(first - reach, 0) : first], self.counts[stop : stop + reach]
        means = [np.nanmean(side) - self.rest_counts for side in sides if len(side)]
        filled[first:stop] = np.linspace(means[0], means[-1], stop - first)


class TooShortError(Exception):
    """There are too few samples to make a record of."""


def _gridded(runs: Sequence[Chunk], rate_hz: float) -> np.ndarray:
    """NaN where a sample is missing."""
    start_ns = runs[0].start_ns
    counts = np.full(round((runs[-1].end_ns - start_ns) * rate_hz / NS_PER_S), np.nan)
    for run in runs:
        if abs(run.rate_hz / rate_hz - 1) < 0.01:
            place = counts[round((run.start_ns - start_ns) * rate_hz / NS_PER_S) :][: len(run.counts)]
            place[:] = run.counts[: len(place)]
    return counts
