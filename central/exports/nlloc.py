"""NonLinLoc's NLLOC_OBS: a line for each pick, and a blank line after each event."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TextIO

from ...edge.messages import format_time
from ...edge.pick import Pick
from ..event import USUAL_UNCERTAINTY_S, Event
from ..magnitude import OK, StationMagnitude

_FIRST_MOTIONS = {"up": "u", "down": "d", None: "?"}
_UNKNOWN = f"{-1:9.2e}"


def write_observations(events: Iterable[Event], stream: TextIO) -> None:
    for event in events:
        print(f"PUBLIC_ID {event.id}", file=stream)
        # NonLinLoc would count a station once for each line with an amplitude, and knows no bounds.
        readings = {
            (each.network, each.station): each for each in event.station_magnitudes if each.status == OK
        }
        for arrival in event.arrivals:
            pick = arrival.pick
            print(_line(pick, readings.pop((pick.network, pick.station), None)), file=stream)
        print(file=stream)


def _line(pick: Pick, reading: StationMagnitude | None) -> str:
    # The time is rounded before it is split, or 59.99996 s would be written as 60.0000.
    date, clock = format_time(pick.time_ns + 50_000, 4).removesuffix("Z").split("T")
    hour, minute, seconds = clock.split(":")
    error_s = pick.uncertainty_s or USUAL_UNCERTAINTY_S[pick.phase]  # NonLinLoc divides by it
    amplitude = (
        f"{reading.amplitude_nm:9.2e} {reading.amplitudes[0].period_s:9.2e}"
        if reading
        else f"{_UNKNOWN} {_UNKNOWN}"
    )
    return (
        f"{pick.station:<6} ?    {pick.channel or '?':<4} ? {pick.phase:<6} {_FIRST_MOTIONS[pick.polarity]} "
        f"{date.replace('-', '')} {hour}{minute} {float(seconds):7.4f} GAU {error_s:9.2e} "
        f"{_UNKNOWN} {amplitude}"
    )
