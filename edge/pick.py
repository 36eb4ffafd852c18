"""A phase arrival, as the picker makes it and the locator receives it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Pick:
    """The fields of the pick message, with the time in Unix nanoseconds. None means unknown."""

    network: str
    station: str
    location: str
    channel: str
    phase: str  # "P" or "S"
    time_ns: int
    probability: float | None = None
    uncertainty_s: float | None = None
    polarity: str | None = None  # "up" or "down"
    amplitude_counts: float | None = None
    snr_db: float | None = None
    model: str | None = None
    clock_synced: bool | None = None
    branch: str | None = None  # "Pn", "Pg", "Sn" or "Sg", from models that tell them apart

    @property
    def id(self) -> str:
        """Made of the pick alone, so that the same data picked again give the same id."""
        return f"{self.network}.{self.station}.{self.location}.{self.phase}.{self.time_ns // 1_000_000}"
