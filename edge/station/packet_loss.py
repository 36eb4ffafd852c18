"""How much of a station's data fails to arrive."""

from __future__ import annotations

from collections import deque

from ...firmware_bridge.chunk import NS_PER_S, Chunk

_WINDOW_NS = 600 * NS_PER_S
_LATE_NS = 30 * NS_PER_S
_MAX_CHANNELS = 16
_MAX_GAPS = 2400


class PacketLoss:
    """The missing share of the last ten minutes of data, over all channels.

    A repeated packet counts once, and a late one is not lost. A longer jump is an outage or a clock
    step, and starts the count again.
    """

    def __init__(self) -> None:
        self._channels: dict[tuple[str, str], _Coverage] = {}

    def add(self, chunk: Chunk) -> None:
        key = (chunk.location, chunk.channel)
        coverage = self._channels.get(key)
        if coverage is None or not -_LATE_NS < chunk.start_ns - coverage.end_ns < _WINDOW_NS:
            if coverage is None and len(self._channels) >= _MAX_CHANNELS:
                self._channels.clear()
            coverage = self._channels[key] = _Coverage(chunk.start_ns)
        coverage.add(chunk.start_ns, chunk.end_ns, tolerance_ns=0.75 * NS_PER_S / chunk.rate_hz)

    @property
    def share(self) -> float | None:
        totals = [coverage.missing_and_span_ns() for coverage in self._channels.values()]
        span_ns = sum(span for _, span in totals)
        return sum(missing for missing, _ in totals) / span_ns if span_ns else None


class _Coverage:
    def __init__(self, start_ns: int) -> None:
        self._start_ns = self.end_ns = start_ns
        self._gaps: deque[tuple[int, int]] = deque(maxlen=_MAX_GAPS)

    def add(self, start_ns: int, end_ns: int, tolerance_ns: float) -> None:
        if start_ns > self.end_ns + tolerance_ns:
            self._gaps.append((self.end_ns, start_ns))
        later_gaps = []
        while self._gaps and self._gaps[-1][1] > start_ns:
            later_gaps.append(self._gaps.pop())
        for first_ns, last_ns in reversed(later_gaps):
            rests = ((first_ns, min(last_ns, start_ns)), (max(first_ns, end_ns), last_ns))
            self._gaps.extend(rest for rest in rests if rest[1] - rest[0] > tolerance_ns)
        self.end_ns = max(self.end_ns, end_ns)

    def missing_and_span_ns(self) -> tuple[int, int]:
        since_ns = max(self._start_ns, self.end_ns - _WINDOW_NS)
        while self._gaps and self._gaps[0][1] <= since_ns:
            self._gaps.popleft()
        return sum(last - max(first, since_ns) for first, last in self._gaps), self.end_ns - since_ns
