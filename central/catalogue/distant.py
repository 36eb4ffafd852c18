"""The distant table, which holds each distant arrival's latest revision, and its picks."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

from ..distant import Bearing, DistantArrival, DistantPick
from . import picks
from .revisions import saving_sql

_BEARING_FIELDS = tuple(field.name for field in fields(Bearing))
_SAVE = saving_sql("distant", _BEARING_FIELDS)
_STANDING = "SELECT * FROM distant WHERE time_ns BETWEEN ? AND ? AND NOT withdrawn ORDER BY time_ns"


def save(connection: sqlite3.Connection, arrivals: Sequence[DistantArrival]) -> None:
    """Saves them together, as a pick may pass from one to another."""
    connection.executemany("DELETE FROM distant_picks WHERE distant_id = ?", [(a.id,) for a in arrivals])
    for arrival in arrivals:
        head = {"id": arrival.id, "revision": arrival.revision, "withdrawn": arrival.withdrawn}
        connection.execute(_SAVE, head | asdict(arrival.bearing))
        connection.executemany(
            "INSERT INTO distant_picks VALUES (?, ?, ?)",
            [(each.pick.id, arrival.id, each.residual_s) for each in arrival.picks],
        )


def between(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> Iterator[DistantArrival]:
    """In order of time, without withdrawn ones."""
    return (_with_picks(connection, row) for row in connection.execute(_STANDING, (start_ns, end_ns)))


def latest_without_picks(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, limit: int
) -> list[DistantArrival]:
    rows = connection.execute(f"{_STANDING} DESC LIMIT ?", (start_ns, end_ns, limit))
    return [_from_row(row, ()) for row in rows]


def find(connection: sqlite3.Connection, distant_id: str) -> DistantArrival | None:
    row = connection.execute("SELECT * FROM distant WHERE id = ?", (distant_id,)).fetchone()
    return None if row is None else _with_picks(connection, row)


def count(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT count(*) FROM distant WHERE NOT withdrawn").fetchone()[0]


def next_offer(connection: sqlite3.Connection, now_ns: int, patience_ns: int) -> DistantArrival | None:
    """The latest that the broker has yet to acknowledge, unless an offer went unanswered a short time ago."""
    connection.execute("BEGIN")  # so that it and its picks are of one revision
    with connection:
        row = connection.execute(
            "SELECT * FROM distant WHERE published_revision < revision AND NOT EXISTS (SELECT 1 FROM distant "
            "WHERE published_revision < revision AND abs(offered_ns - ?) < ?) ORDER BY time_ns DESC LIMIT 1",
            (now_ns, patience_ns),
        ).fetchone()
        return None if row is None else _with_picks(connection, row)


def mark_offered(connection: sqlite3.Connection, distant_id: str, now_ns: int) -> None:
    connection.execute("UPDATE distant SET offered_ns = ? WHERE id = ?", (now_ns, distant_id))


def mark_published(connection: sqlite3.Connection, distant_id: str, revision: int) -> None:
    connection.execute(
        "UPDATE distant SET published_revision = max(published_revision, ?), offered_ns = NULL WHERE id = ?",
        (revision, distant_id),
    )


def _with_picks(connection: sqlite3.Connection, row: sqlite3.Row) -> DistantArrival:
    rows = connection.execute(
        "SELECT * FROM distant_picks JOIN picks ON id = pick_id WHERE distant_id = ? ORDER BY time_ns, id",
        (row["id"],),
    )
    return _from_row(row, tuple(DistantPick(picks.from_row(each), each["residual_s"]) for each in rows))


def _from_row(row: sqlite3.Row, members: tuple[DistantPick, ...]) -> DistantArrival:
    bearing = Bearing(**{name: row[name] for name in _BEARING_FIELDS})
    return DistantArrival(row["id"], row["revision"], bearing, members, bool(row["withdrawn"]))
