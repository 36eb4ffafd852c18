"""Works out where a station stood when, from the epochs that a file lists for it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...edge.errors import StationError
from ...edge.messages import parse_time
from ..errors import CentralError
from ..station import Station
from .plausibility import distance_km
from .times import iso_time

_SAME_PLACE_KM = 0.1
_MAX_EPOCHS = 1000
_OPEN_WORDS = {"", "open", "present", "now", "current", "ongoing"}


class Epoch(NamedTuple):
    """The dates stay as written, since they matter only if the station has changed."""

    place: Station
    start: str
    end: str


class _Span(NamedTuple):
    start_ns: float
    end_ns: float
    place: Station


def with_history(path: Path, epochs: Sequence[Epoch]) -> Station:
    """Where epochs overlap, the one that began last holds. Between epochs, the station stays where it was."""
    if len({epoch.place for epoch in epochs}) == 1:
        return epochs[0].place
    spans = _spans(path, epochs)
    spans.sort(key=lambda span: (-span.start_ns, span.end_ns))
    changes_ns = sorted({time_ns for span in spans for time_ns in span[:2] if math.isfinite(time_ns)})
    place, earlier = min(spans, key=lambda span: span[:2]).place, []
    for time_ns in changes_ns:
        holder = next((span.place for span in spans if span.start_ns <= time_ns < span.end_ns), place)
        if holder != place:
            earlier.append((int(time_ns), place))
            place = holder
    return replace(place, earlier=tuple(earlier))


def _spans(path: Path, epochs: Sequence[Epoch]) -> list[_Span]:
    name = epochs[0].place.id.removeprefix(".")
    places: dict[tuple[float, float], Station] = {}
    for place, start, end in epochs:
        try:
            times_ns = _time_ns(start, -math.inf), _time_ns(end, math.inf)
        except StationError as error:
            raise CentralError(f"{path} dates the epochs of {name} unclearly: {error}") from error
        if times_ns[1] < times_ns[0]:
            raise CentralError(f"{path} has an epoch of {name} that ends before it starts: correct its dates")
        apart_km = distance_km(places.setdefault(times_ns, place), place)
        if apart_km > _SAME_PLACE_KM:
            raise CentralError(
                f"{path} lists {name} twice, {apart_km:.1f} km apart: keep one, or give each a start_time"
            )
    if len(places) > _MAX_EPOCHS:
        raise CentralError(f"{path} has over {_MAX_EPOCHS:,} epochs of {name}: keep those that you need")
    return [_Span(*times_ns, place) for times_ns, place in places.items()]


def _time_ns(text: str, when_open: float) -> float:
    """Data centres write years like 2599 for an epoch that has not ended."""
    year = re.match(r"\d{4}(?=[-/.])", text, re.ASCII)
    if text.lower() in _OPEN_WORDS or (year and not 1900 <= int(year[0]) <= 2200):
        return when_open
    if re.fullmatch(r"\d{4}[-/.]\d\d?[-/.]\d\d?", text):
        text += "T00:00"
    return parse_time(iso_time(text + ":00" if text.count(":") == 1 else text))
