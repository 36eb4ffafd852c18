"""Which channels have stopped sending while others go on."""

from __future__ import annotations

from dataclasses import dataclass

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from .sensor import ChannelKey

SILENCE_NS = 60 * NS_PER_S
_STRAY_NS = 10 * NS_PER_S


@dataclass
class _Record:
    start_ns: int  # of the latest chunk
    end_ns: int
    covered_ns: int = 0  # on the running clock
    sent_ns: int = 0


class Attendance:
    """Its running clock counts only the length of the data, so outages and wrong dates silence nothing."""

    def __init__(self) -> None:
        self.now_ns = 0  # the start of the latest chunk
        self.running_ns = 0
        self._records: dict[ChannelKey, _Record] = {}

    def add(self, chunk: Chunk) -> None:
        key, start_ns, end_ns = (chunk.location, chunk.channel), chunk.start_ns, chunk.end_ns
        record = self._records.get(key) or self._records.setdefault(key, _Record(start_ns, start_ns))
        self.now_ns = start_ns
        if record.start_ns <= start_ns < record.end_ns:  # a copy, or an overlap
            new_ns, end_ns = max(0, end_ns - record.end_ns), max(end_ns, record.end_ns)
        else:
            new_ns = end_ns - start_ns
            self.running_ns = record.covered_ns = max(self.running_ns, record.covered_ns)
        record.start_ns, record.end_ns = start_ns, end_ns
        record.covered_ns += new_ns
        record.sent_ns += new_ns

    def silent_since_ns(self, key: ChannelKey) -> int | None:
        """The end of the channel's last chunk, if the others have since sent a minute of data."""
        record = self._records.get(key)
        if record is None or self.running_ns - record.covered_ns < SILENCE_NS:
            return None
        return record.end_ns if abs(self.now_ns - record.end_ns) >= SILENCE_NS else None

    def is_stray(self, key: ChannelKey) -> bool:
        """Whether so little has come that the code may be a damaged packet's."""
        return key not in self._records or self._records[key].sent_ns < _STRAY_NS
