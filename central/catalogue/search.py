"""Finds events by time, size, place, caveats and verdict, in any order and a page at a time."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ..event import FALSE, Event
from . import events
from .database import ALL_TIME_NS

# Each follows an index to its end, so that no page needs a sort, and with no ties pages never overlap.
_BY_MAGNITUDE = ("magnitude", "time_ns", "caveats", "review", "withdrawn", "rowid")
_BY_DEPTH = ("depth_km", "time_ns", "caveats", "review", "withdrawn", "magnitude", "rowid")
ORDERS = {
    "time": "time_ns DESC, rowid DESC",
    "time-asc": "time_ns, rowid",
    "magnitude": ", ".join(f"{column} DESC" for column in _BY_MAGNITUDE),
    "magnitude-asc": ", ".join(("magnitude NULLS LAST", *_BY_MAGNITUDE[1:])),
    "depth": ", ".join(f"{column} DESC" for column in _BY_DEPTH),
    "depth-asc": ", ".join(_BY_DEPTH),
}
NO_CAVEAT, ANY_CAVEAT = "none", "some"
_BOUNDS = {
    "start_ns": "time_ns >=",
    "end_ns": "time_ns <=",
    "min_magnitude": "magnitude >=",
    "max_magnitude": "magnitude <=",
    "min_depth_km": "depth_km >=",
    "max_depth_km": "depth_km <=",
    "min_latitude": "latitude >=",
    "max_latitude": "latitude <=",
    "event_id": "id =",
    "updated_after_ns": "updated_ns >",
}
_OUTLINE = "id, time_ns, latitude, longitude, depth_km, magnitude, caveats"


@dataclass(frozen=True)
class EventQuery:
    """Bounds include their ends, and one on magnitude leaves out the events that have none."""

    start_ns: int | None = None
    end_ns: int | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    min_latitude: float | None = None
    max_latitude: float | None = None
    min_longitude: float | None = None  # east of `max_longitude` for a box across the date line
    max_longitude: float | None = None
    centre: tuple[float, float] | None = None  # the latitude and longitude from which the radii count
    min_radius_deg: float | None = None
    max_radius_deg: float | None = None
    caveats: str | None = None  # NO_CAVEAT, ANY_CAVEAT, or the name of one
    reviews: tuple[str | None, ...] | None = None  # false events are found only if this names them
    event_id: str | None = None
    updated_after_ns: int | None = None  # found or revised after this, and not at it


def count(connection: sqlite3.Connection, query: EventQuery) -> int:
    source, values = _source(connection, query)
    return connection.execute(f"SELECT count(*) {source}", values).fetchone()[0]


def page(
    connection: sqlite3.Connection,
    query: EventQuery,
    order: str = "time",
    limit: int | None = None,
    offset: int = 0,
    with_arrivals: bool = False,
) -> Iterator[Event]:
    for row in _rows(connection, "*", query, order, -1 if limit is None else limit, offset):
        yield events.whole(connection, row) if with_arrivals else events.from_row(row)


def outlines(connection: sqlite3.Connection, query: EventQuery, order: str, limit: int) -> list[sqlite3.Row]:
    """Just what a map needs of each: id, time, latitude, longitude, depth, magnitude and caveats."""
    return list(_rows(connection, _OUTLINE, query, order, limit, 0))


def _rows(
    connection: sqlite3.Connection, columns: str, query: EventQuery, order: str, limit: int, offset: int
) -> sqlite3.Cursor:
    """Only row numbers are skipped, which keeps the last pages about as quick as the first."""
    source, values = _source(connection, query)
    chosen = f"SELECT rowid {source} ORDER BY {ORDERS[order]} LIMIT ? OFFSET ?"
    return connection.execute(
        f"SELECT {columns} FROM events WHERE rowid IN ({chosen}) ORDER BY {ORDERS[order]}",
        (*values, limit, offset),
    )


def _source(connection: sqlite3.Connection, query: EventQuery) -> tuple[str, list[object]]:
    if query.centre:
        # SQLite refuses to define it anew while another search on this connection is being read.
        with suppress(sqlite3.OperationalError):
            connection.create_function("arc_deg", 4, _arc_deg, deterministic=True)
    conditions = list(_conditions(query))
    tests = " AND ".join(test for test, *_ in conditions)
    return f"FROM events WHERE {tests}", [value for _, *values in conditions for value in values]


def _conditions(query: EventQuery) -> Iterator[tuple]:
    """Each is a test in SQL, followed by its values."""
    yield (f"(NOT withdrawn OR review = '{FALSE}')" if FALSE in (query.reviews or ()) else "NOT withdrawn",)
    for name, test in _BOUNDS.items():
        # A bound that excludes nothing would still draw SQLite to the index of times.
        if (value := getattr(query, name)) not in (None, ALL_TIME_NS[0], ALL_TIME_NS[1], ALL_TIME_NS[1] - 1):
            yield f"{test} ?", value
    west = -180.0 if query.min_longitude is None else query.min_longitude
    east = 180.0 if query.max_longitude is None else query.max_longitude
    if east - west < 360:
        west, east = (west + 180) % 360 - 180, 180 - (180 - east) % 360
        yield f"(longitude >= ? {'AND' if west <= east else 'OR'} longitude <= ?)", west, east
    if query.centre:
        farthest_deg = 180.0 if query.max_radius_deg is None else query.max_radius_deg
        yield "abs(latitude - ?) <= ?", query.centre[0], farthest_deg  # spares most calls of the next
        radii_deg = query.min_radius_deg or 0.0, farthest_deg
        yield "arc_deg(latitude, longitude, ?, ?) BETWEEN ? AND ?", *query.centre, *radii_deg
    if query.caveats in (NO_CAVEAT, ANY_CAVEAT):
        yield ("caveats = ''" if query.caveats == NO_CAVEAT else "caveats != ''",)
    elif query.caveats:
        yield "instr(' ' || caveats || ' ', ?)", f" {query.caveats} "
    if query.reviews is not None:
        marks = ", ".join("?" * len(query.reviews))
        yield f"coalesce(review, '') IN ({marks})", *(review or "" for review in query.reviews)


def _arc_deg(latitude: float, longitude: float, other_latitude: float, other_longitude: float) -> float:
    north, other_north = math.radians(latitude), math.radians(other_latitude)
    across = (
        math.cos(north) * math.cos(other_north) * math.sin(math.radians(longitude - other_longitude) / 2) ** 2
    )
    return math.degrees(2 * math.asin(min(math.sqrt(math.sin((north - other_north) / 2) ** 2 + across), 1.0)))
