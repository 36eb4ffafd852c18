"""How late a station's picks are, because of the ground under it or of its clock."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """What one well-located event says of one station and phase."""

    station_id: str
    phase: str
    event_id: str
    time_ns: int  # the event's
    delay_s: float  # observed less predicted, before any correction
    error_s: float


@dataclass(frozen=True)
class Delay:
    """What a station's recent timings say together. A negative delay is an advance."""

    p_s: float = 0.0
    s_s: float = 0.0
    event_count: int = 0
    is_mistimed: bool = False  # by more than the ground explains

    @property
    def complaint(self) -> str:
        return (
            f"its picks are steadily {abs(self.p_s):.1f} s {'late' if self.p_s > 0 else 'early'}: "
            "check its clock and its coordinates"
        )
