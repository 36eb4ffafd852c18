"""The events table, which holds each event's latest revision, and the arrivals that belong to it."""

from __future__ import annotations

import functools
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

from ..event import ARRIVAL_MEASURES, Arrival, Event, Origin
from ..magnitude import StationMagnitude
from . import magnitudes, picks, reviews
from .revisions import saving_sql

_ORIGIN_FIELDS = tuple(field.name for field in fields(Origin))
_SAVE = saving_sql("events", _ORIGIN_FIELDS)
_SAVE_ARRIVAL = (
    f"INSERT INTO arrivals (pick_id, event_id, {', '.join(ARRIVAL_MEASURES)}) "
    f"VALUES (?, ?{', ?' * len(ARRIVAL_MEASURES)})"
)


def save(connection: sqlite3.Connection, events: Sequence[Event]) -> None:
    """Saves events together, as a pick may pass from one to another. Magnitudes and verdicts stay."""
    connection.executemany("DELETE FROM arrivals WHERE event_id = ?", [(event.id,) for event in events])
    for event in events:
        origin = {**vars(event.origin), "caveats": " ".join(event.origin.caveats)}
        connection.execute(
            _SAVE, {"id": event.id, "revision": event.revision, "withdrawn": event.withdrawn, **origin}
        )
        magnitudes.request_for_origin(connection, event.id, event.origin.time_ns)
        connection.executemany(
            _SAVE_ARRIVAL,
            [
                (arrival.pick.id, event.id, *(getattr(arrival, name) for name in ARRIVAL_MEASURES))
                for arrival in event.arrivals
            ],
        )
        reviews.uphold(connection, event)


def between(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, *, with_false: bool = False
) -> Iterator[Event]:
    """In order of time, without withdrawn events. The locator also needs the false ones, which hold picks."""
    rows = connection.execute(f"{_in_span(with_false)} ORDER BY time_ns", (start_ns, end_ns))
    return (whole(connection, row) for row in rows)


def latest_without_arrivals(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, limit: int
) -> list[Event]:
    rows = connection.execute(f"{_in_span(False)} ORDER BY time_ns DESC LIMIT ?", (start_ns, end_ns, limit))
    return [from_row(row) for row in rows]


def latest_origins(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, limit: int
) -> dict[str, Origin]:
    """By id, with those of false events. It is several times quicker than reading the events."""
    rows = connection.execute(
        f"SELECT id, {', '.join(_ORIGIN_FIELDS)} FROM events WHERE time_ns BETWEEN ? AND ? "
        f"AND {reviews.HOLDS_PICKS} ORDER BY time_ns DESC LIMIT ?",
        (start_ns, end_ns, limit),
    )
    return {row[0]: _origin(*row[1:]) for row in rows}


def find(connection: sqlite3.Connection, event_id: str) -> Event | None:
    row = connection.execute("SELECT * FROM events WHERE id = ?", (event_id,)).fetchone()
    return None if row is None else whole(connection, row)


def count(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT count(*) FROM events WHERE NOT withdrawn").fetchone()[0]


def last_change_ns(connection: sqlite3.Connection) -> int | None:
    return connection.execute("SELECT max(updated_ns) FROM events").fetchone()[0]


def unpublished(connection: sqlite3.Connection, limit: int) -> list[Event]:
    """The latest of the events whose present revision the broker has yet to acknowledge."""
    connection.execute("BEGIN")  # so that an event and its arrivals are of one revision
    with connection:
        rows = connection.execute(
            "SELECT * FROM events WHERE published_revision < revision ORDER BY time_ns DESC LIMIT ?", (limit,)
        )
        return [whole(connection, row) for row in rows]


def mark_published(connection: sqlite3.Connection, event_id: str, revision: int) -> None:
    connection.execute(
        "UPDATE events SET published_revision = max(published_revision, ?) WHERE id = ?", (revision, event_id)
    )


def _in_span(with_false: bool) -> str:
    standing = reviews.HOLDS_PICKS if with_false else "NOT withdrawn"
    return f"SELECT * FROM events WHERE time_ns BETWEEN ? AND ? AND {standing}"


def whole(connection: sqlite3.Connection, row: sqlite3.Row) -> Event:
    readings = magnitudes.of_stations(connection, row["id"]) if magnitudes.from_row(row) else ()
    return from_row(row, picks.arrivals_of(connection, row["id"]), readings)


@functools.lru_cache(maxsize=512)  # each step of the locator reads the last few hundred again
def _origin(*columns: Any) -> Origin:
    values = dict(zip(_ORIGIN_FIELDS, columns, strict=True))
    return Origin(**{**values, "caveats": tuple(values["caveats"].split())})


def from_row(
    row: sqlite3.Row, arrivals: tuple[Arrival, ...] = (), readings: tuple[StationMagnitude, ...] = ()
) -> Event:
    origin, magnitude = _origin(*(row[name] for name in _ORIGIN_FIELDS)), magnitudes.from_row(row)
    return Event(
        row["id"],
        row["revision"],
        origin,
        arrivals,
        bool(row["withdrawn"]),
        magnitude,
        readings,
        row["review"],
    )
