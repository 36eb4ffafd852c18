"""Watching a station's first seconds to learn which channels it has."""

from __future__ import annotations

from ...firmware_bridge.chunk import Chunk
from .aligner import CHANNEL_WAIT_NS
from .sensor import ChannelKey

_MOST_CHUNKS = 1000
_MOST_CHANNELS = 200


class Survey:
    """Holds the chunks that it has seen, so that none is lost to the wait."""

    def __init__(self) -> None:
        self.rates_hz: dict[ChannelKey, float] = {}
        self.inclinations_deg: dict[ChannelKey, float] = {}
        self.chunk_count = 0
        self._held: list[Chunk] = []

    def note(self, chunk: Chunk) -> bool:
        """Whether the chunk's channel is new, or much faster than a first, perhaps damaged, chunk said."""
        key = (chunk.location, chunk.channel)
        known_hz = self.rates_hz.get(key)
        is_new = len(self.rates_hz) < _MOST_CHANNELS if known_hz is None else chunk.rate_hz > 1.5 * known_hz
        if is_new:
            self.rates_hz[key] = chunk.rate_hz
            if chunk.inclination_deg is not None:
                self.inclinations_deg[key] = chunk.inclination_deg
        return is_new

    def hold(self, chunk: Chunk) -> bool:
        """Whether every channel has now had time to show itself."""
        self.note(chunk)
        self.chunk_count += 1
        self._held.append(chunk)
        has_waited = abs(chunk.start_ns - self._held[0].start_ns) >= CHANNEL_WAIT_NS
        return has_waited or len(self._held) >= _MOST_CHUNKS

    def forget_before(self, time_ns: int) -> None:
        """Make room while no usable channel has come."""
        self._held = [chunk for chunk in self._held[1 - _MOST_CHUNKS :] if chunk.end_ns > time_ns]

    def release(self) -> list[Chunk]:
        """The held chunks. Those from the first seconds are sorted, as nothing earlier shows their order."""
        held, self._held = self._held, []
        first_ns = min((chunk.start_ns for chunk in held[:12]), default=0)
        earliest: dict[ChannelKey, int] = {}
        for number, chunk in enumerate(held):
            key = (chunk.location, chunk.channel)
            leader = earliest.setdefault(key, number)
            if first_ns <= chunk.start_ns < held[leader].start_ns:
                held[leader], held[number] = chunk, held[leader]
        return held
