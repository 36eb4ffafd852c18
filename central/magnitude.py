"""How big an earthquake was."""

from __future__ import annotations

import statistics
from dataclasses import dataclass

MAGNITUDE_TYPE = "ML"

OK = "ok"
CLIPPED, GAPPED, INCOMPLETE, OVERLAPPED = "clipped", "gapped", "incomplete", "overlapped"
NOISY = "noisy"
LOWER_BOUNDS = (CLIPPED, GAPPED, INCOMPLETE, OVERLAPPED)  # while a noisy reading is an upper bound


@dataclass(frozen=True)
class Magnitude:
    """The network's ML."""

    value: float
    error: float  # at 68%
    station_count: int  # of those with any weight
    is_lower_bound: bool = False

    def __str__(self) -> str:
        return f"{'>' if self.is_lower_bound else ''}{round(self.value, 1) + 0.0:.1f}"


@dataclass(frozen=True)
class Amplitude:
    """The peak on one channel."""

    location: str
    channel: str
    time_ns: int
    amplitude_nm: float  # zero to peak, through a Wood-Anderson filter of gain 1
    period_s: float
    snr: float | None  # over the largest amplitude before P, if that was recorded


@dataclass(frozen=True)
class StationMagnitude:
    """One station's ML: the mean of its horizontals', or that of one channel."""

    network: str
    station: str
    magnitude: float
    status: str
    weight: float  # in the network's value
    hypocentral_distance_km: float
    correction: float  # added for a vertical
    amplitudes: tuple[Amplitude, ...]  # the larger first

    @property
    def amplitude_nm(self) -> float:
        """The one that gives its magnitude."""
        return float(f"{statistics.geometric_mean(each.amplitude_nm for each in self.amplitudes):.4g}")
