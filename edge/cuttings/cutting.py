"""One P pick's cutting: how long it lasts, and how strong its shaking is."""

from __future__ import annotations

import math

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..picking.sensor import ChannelKey
from .budget import Account
from .tape import Tape

_BEFORE_P_NS = 10 * NS_PER_S
_LEAST_AFTER_P_NS = 30 * NS_PER_S
_LEAST_AFTER_S_NS = 20 * NS_PER_S
_LONGEST_NS = 180 * NS_PER_S
_LIFETIME_S = 210.0  # the longest cutting, and time for a channel that lags
_CODA_S = 6
_FADED = 1.5  # times the background
_FAINT = 10.0
_SUSTAINED_S = 3  # so that a slammed door or a spike does not pass for strong shaking
_FULL_SCALE_COUNTS = 2**23
_FLAT_TOP_SAMPLES = 6


class Cutting:
    """It is measured on the tape of the channel that was picked."""

    def __init__(self, p_time_ns: int, key: ChannelKey, tape: Tape) -> None:
        self.p_time_ns = p_time_ns
        self.start_ns = p_time_ns - _BEFORE_P_NS
        self.end_ns = self.start_ns + _LONGEST_NS  # until the coda has faded
        self.keys = [key]
        self.account = Account()
        self.is_near_clipping = False
        self.was_refused = False
        self._tape = tape
        self._expires_s = tape.recorded_s + _LIFETIME_S
        self._least_end_ns = p_time_ns + _LEAST_AFTER_P_NS
        self._measured_ns = p_time_ns
        before = _activity(tape.read(self.start_ns, p_time_ns - NS_PER_S // 2))
        self._background = [sorted(values)[len(values) // 2] if values else 0.0 for values in before]

    @property
    def has_expired(self) -> bool:
        return self._tape.recorded_s > self._expires_s

    @property
    def known_ns(self) -> int:
        """The cutting is sure to last this long, unless it has reached its greatest length."""
        return max(self._least_end_ns, self._measured_ns)

    def add_s(self, time_ns: int) -> None:
        """A far earthquake's P coda can fade before its S comes. The tape still has what lay between."""
        latest_ns = self.start_ns + _LONGEST_NS
        if self.p_time_ns < time_ns < latest_ns and time_ns + _LEAST_AFTER_S_NS > self._least_end_ns:
            self._least_end_ns = time_ns + _LEAST_AFTER_S_NS
            if self.end_ns < self._least_end_ns:
                self.end_ns = latest_ns

    def measure(self) -> None:
        """Look at the samples that have come since the last call."""
        reach_ns = self._tape.reach_ns(self._measured_ns, self.end_ns)
        if reach_ns <= self._measured_ns:
            return
        chunks = self._tape.read(min(self._measured_ns, reach_ns - _CODA_S * NS_PER_S), reach_ns)
        self._measured_ns = reach_ns
        self.is_near_clipping = self.is_near_clipping or any(_is_near_clipping(each) for each in chunks)
        activity = _activity(chunks)
        if not activity[0]:
            return
        strongest = [_mean(sorted(values)[-_SUSTAINED_S:]) for values in activity]
        if strongest[0] > 0:
            self.account.level = max(self.account.level, math.frexp(strongest[0])[1])
        self.account.is_faint = self.account.is_faint and self._is_within(_FAINT, strongest)
        coda = [_mean(values[-_CODA_S:]) for values in activity]
        if reach_ns >= self._least_end_ns and self._is_within(_FADED, coda):
            self.end_ns = reach_ns

    def _is_within(self, factor: float, measures: list[float]) -> bool:
        return all(value <= factor * quiet for value, quiet in zip(measures, self._background))


def _activity(chunks: list[Chunk]) -> tuple[list[float], list[float]]:
    """For each second, the mean swing and the mean step.

    The swing shows a large earthquake's slow waves, and the step a small one's under the ocean's microseism.
    """
    if not chunks:
        return [], []
    samples = np.concatenate([chunk.counts for chunk in chunks]).astype(np.float64)
    per_second = max(round(chunks[0].rate_hz), 2)
    seconds = samples[len(samples) % per_second :].reshape(-1, per_second)
    swings = np.abs(seconds - seconds.mean(axis=1, keepdims=True)).mean(axis=1)
    steps = np.abs(seconds[:, 1:] - seconds[:, :-1]).mean(axis=1)
    return swings.tolist(), steps.tolist()


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)


def _is_near_clipping(chunk: Chunk) -> bool:
    """Half of a 24-bit digitizer's range, or flat tops from an eighth of it, as a geophone may clip first."""
    sizes = np.abs(chunk.counts.astype(np.float64))
    peak = float(sizes.max())
    if peak < _FULL_SCALE_COUNTS / 8:
        return False
    return peak >= _FULL_SCALE_COUNTS / 2 or np.count_nonzero(sizes > 0.998 * peak) >= _FLAT_TOP_SAMPLES
