"""What an alert needs to know of an event, and which events have changed."""

from __future__ import annotations

import sqlite3
from dataclasses import dataclass
from typing import NamedTuple

from ..catalogue import events
from ..event import Event

_AT_ONCE = 500


@dataclass(frozen=True)
class Facts:
    id: str
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    station_count: int
    magnitude: float | None = None  # to the one decimal that an alert shows
    is_lower_bound: bool = False
    caveats: tuple[str, ...] = ()
    review: str | None = None
    withdrawn: bool = False

    @classmethod
    def of(cls, event: Event) -> Facts:
        origin, magnitude = event.origin, event.magnitude
        return cls(
            event.id,
            origin.time_ns,
            origin.latitude,
            origin.longitude,
            origin.depth_km,
            origin.station_count,
            round(magnitude.value, 1) + 0.0 if magnitude else None,  # the sum turns -0.0 into 0.0
            bool(magnitude and magnitude.is_lower_bound),
            origin.caveats,
            event.review,
            event.withdrawn,
        )


class Bookmark(NamedTuple):
    """A place in the catalogue's history."""

    last_old_row: int  # the events up to this row are older than the subscription
    updated_ns: int


def present(catalogue: sqlite3.Connection) -> Bookmark:
    query = "SELECT (SELECT max(rowid) FROM events), (SELECT max(updated_ns) FROM events)"
    return Bookmark(*(value or 0 for value in catalogue.execute(query).fetchone()))


def changed_since(catalogue: sqlite3.Connection, bookmark: Bookmark) -> list[tuple[int, Facts]]:
    """The first of the events that changed after the bookmark, each with the time of its change."""
    rows = catalogue.execute(
        "SELECT updated_ns, id FROM events WHERE +rowid > ? AND updated_ns > ? ORDER BY updated_ns LIMIT ?",
        (*bookmark, _AT_ONCE),
    ).fetchall()
    found = ((updated_ns, events.find(catalogue, event_id)) for updated_ns, event_id in rows)
    return [(updated_ns, Facts.of(event)) for updated_ns, event in found if event]
