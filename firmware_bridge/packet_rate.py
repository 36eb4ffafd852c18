"""The sampling rate of packets that carry a time but no rate."""

from __future__ import annotations

from collections import deque

from .chunk import NS_PER_S

_WINDOW_PACKETS = 32
_MIN_PACKETS = 9
_STAMP_ERROR_NS = 1_000_000
_MIN_RATE_HZ, _MAX_RATE_HZ = 1, 2000


class PacketRate:
    """Measured over many packets, so that lost, repeated and swapped ones do not mislead it.

    `rate_hz` is None until it is known. Two packets are enough to confirm the `usual_hz`.
    """

    def __init__(self, usual_hz: float | None = None) -> None:
        self.rate_hz: float | None = None
        self._usual_hz = usual_hz
        self._packets: deque[tuple[int, int]] = deque(maxlen=_WINDOW_PACKETS)
        self._count = 0

    def add(self, start_ns: int, samples: int) -> None:
        self._packets.append((start_ns, samples))
        self._count += 1
        is_young = self.rate_hz is None or self._count < _WINDOW_PACKETS
        if is_young or self._count % _WINDOW_PACKETS == 0:
            self.rate_hz = self._measure() or self.rate_hz

    def _measure(self) -> float | None:
        packets = sorted(dict(self._packets).items())
        steps = [(samples, after - start) for (start, samples), (after, _) in zip(packets, packets[1:])]
        # A lost packet only ever lowers a step's rate, so the highest well-supported one is right.
        for samples, step_ns in sorted(steps, key=lambda step: step[1] / step[0]):
            period_ns = step_ns / samples
            alike = [(n, ns) for n, ns in steps if abs(ns - n * period_ns) <= 2 * _STAMP_ERROR_NS]
            total_ns = sum(ns for _, ns in alike)
            rate_hz = sum(n for n, _ in alike) * NS_PER_S / total_ns
            if self._usual_hz and abs(rate_hz / self._usual_hz - 1) < 0.005:
                return self._usual_hz
            is_supported = len(packets) >= _MIN_PACKETS and len(alike) >= len(steps) / 4
            is_unchanged = self.rate_hz is not None and abs(rate_hz / self.rate_hz - 1) < 0.01
            if is_supported and _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ:
                is_whole = abs(rate_hz - round(rate_hz)) <= rate_hz * _STAMP_ERROR_NS / total_ns
                return float(round(rate_hz)) if is_whole else rate_hz
            if is_unchanged:
                break
        return None
