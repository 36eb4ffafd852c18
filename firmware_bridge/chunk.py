"""The unit of data that every source yields."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

NS_PER_S = 1_000_000_000


@dataclass(frozen=True, eq=False)
class Chunk:
    """Evenly spaced samples of one channel. `start_ns` is the first sample's Unix time."""

    network: str
    station: str
    location: str
    channel: str
    start_ns: int
    rate_hz: float
    counts: np.ndarray
    inclination_deg: float | None = None  # from straight up, where a file's header gives it

    @property
    def end_ns(self) -> int:
        """When the sample after the last one is due."""
        return self.time_ns(len(self.counts))

    def time_ns(self, index: int) -> int:
        return self.start_ns + round(index * NS_PER_S / self.rate_hz)

    def samples_before(self, time_ns: int) -> int:
        samples = math.ceil((time_ns - self.start_ns) * self.rate_hz / NS_PER_S - 1e-6)
        return min(max(samples, 0), len(self.counts))

    def part(self, first: int, stop: int | None = None) -> Chunk:
        """The samples `first:stop` as a chunk of their own."""
        codes = (self.network, self.station, self.location, self.channel)
        return Chunk(*codes, self.time_ns(first), self.rate_hz, self.counts[first:stop], self.inclination_deg)
