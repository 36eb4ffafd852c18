"""What every serial protocol decodes to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum
from typing import Mapping, NamedTuple, Sequence


class Timebase(Enum):
    """What a device's ticks count."""

    SAMPLES = "samples"
    UPTIME_NS = "uptime"
    UTC_NS = "utc"


class Frame(NamedTuple):
    """Samples that were sent together, as many for each channel."""

    counts_by_channel: Mapping[str, Sequence[int]]
    timebase: Timebase
    start_tick: int
    ticks_per_sample: float
    wire_bytes: int

    @property
    def samples(self) -> int:
        return len(next(iter(self.counts_by_channel.values())))


class Decoder(ABC):
    """Takes bytes cut anywhere, skips junk, and keeps only a bounded remainder."""

    skipped_bytes = 0

    @abstractmethod
    def feed(self, data: bytes) -> list[Frame]: ...

    def commands(self, now_s: float) -> bytes:
        """What to send to the device now."""
        return b""
