"""NonLinLoc's NLLOC_OBS: a line for each pick, and a blank line after each event."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TextIO

from ...edge.messages import format_time
from ...edge.pick import Pick
from ..event import USUAL_UNCERTAINTY_S, Event

_FIRST_MOTIONS = {"up": "u", "down": "d", None: "?"}
_UNKNOWN = f"{-1:9.2e}"


def write_observations(events: Iterable[Event], stream: TextIO) -> None:
    for event in events:
        print(f"PUBLIC_ID {event.id}", file=stream)
        for arrival in event.arrivals:
            print(_line(arrival.pick), file=stream)
        print(file=stream)


def _line(pick: Pick) -> str:
    # The time is rounded before it is split, or 59.99996 s would be written as 60.0000.
    date, clock = format_time(pick.time_ns + 50_000, 4).removesuffix("Z").split("T")
    hour, minute, seconds = clock.split(":")
    error_s = pick.uncertainty_s or USUAL_UNCERTAINTY_S[pick.phase]  # NonLinLoc divides by it
    return (
        f"{pick.station:<6} ?    {pick.channel or '?':<4} ? {pick.phase:<6} {_FIRST_MOTIONS[pick.polarity]} "
        f"{date.replace('-', '')} {hour}{minute} {float(seconds):7.4f} GAU {error_s:9.2e} "
        f"{_UNKNOWN} {_UNKNOWN} {_UNKNOWN}"
    )
