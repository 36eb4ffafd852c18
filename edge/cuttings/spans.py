"""The stretches of a channel that have been cut already."""

from __future__ import annotations

from typing import Iterable, Sequence

from ...firmware_bridge.chunk import NS_PER_S

_MOST_SPANS = 64
_LOST_PACKETS_NS = 10 * NS_PER_S


class Spans:
    def __init__(self, spans_ns: Iterable[Sequence[int]] = ()) -> None:
        self._spans_ns: list[tuple[int, int]] = []  # apart, and in order
        self._latest_ns = 0
        for start_ns, end_ns in spans_ns:
            self.add(int(start_ns), int(end_ns), 0)

    def add(self, start_ns: int, end_ns: int, tolerance_ns: float) -> None:
        self._latest_ns = end_ns
        spans_ns = []
        for first_ns, last_ns in self._spans_ns:
            if first_ns <= end_ns + tolerance_ns and start_ns - tolerance_ns <= last_ns:
                start_ns, end_ns = min(start_ns, first_ns), max(end_ns, last_ns)
            else:
                spans_ns.append((first_ns, last_ns))
        self._spans_ns = sorted([*spans_ns, (start_ns, end_ns)])
        if len(self._spans_ns) > _MOST_SPANS:
            self._forget_one()

    def gaps(self, start_ns: int, end_ns: int) -> list[tuple[int, int]]:
        """What lies between these times and in no span."""
        gaps_ns = []
        for first_ns, last_ns in [*self._spans_ns, (end_ns, end_ns)]:
            if start_ns < min(first_ns, end_ns):
                gaps_ns.append((start_ns, min(first_ns, end_ns)))
            start_ns = max(start_ns, last_ns)
        return gaps_ns

    def nearest(self, count: int) -> list[tuple[int, int]]:
        """Those closest to the span that was added last, which comes first."""
        return sorted(self._spans_ns, key=lambda span: abs(span[1] - self._latest_ns))[:count]

    def _forget_one(self) -> None:
        """The tape may still hold the spans between lost packets, so those are joined and not dropped."""
        spans_ns = self._spans_ns
        farthest = self.nearest(len(spans_ns))[-1]
        gap_ns, index = min((spans_ns[i + 1][0] - spans_ns[i][1], i) for i in range(len(spans_ns) - 1))
        if gap_ns < _LOST_PACKETS_NS and abs(farthest[1] - self._latest_ns) < 600 * NS_PER_S:
            spans_ns[index : index + 2] = [(spans_ns[index][0], spans_ns[index + 1][1])]
        else:
            spans_ns.remove(farthest)
