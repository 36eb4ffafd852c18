"""The picks table. A pick's progress is `pending` until the locator has seen it, then `done`, or `unlisted`
for as long as its station has no coordinates. One over its station's limit of rate is `excess`.
"""

from __future__ import annotations

import functools
import itertools
import operator
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from dataclasses import fields
from typing import Any

from ...edge.pick import Pick
from ..event import ARRIVAL_MEASURES, Arrival, StoredPick
from ..station import station_id
from .reviews import FALSE_IDS

_FIELDS = tuple(field.name for field in fields(Pick))
_SYNCED = _FIELDS.index("clock_synced")
_COLUMNS = ", ".join(_FIELDS)
_VALUES_OF, _COLUMNS_OF = operator.attrgetter(*_FIELDS), operator.itemgetter(*_FIELDS)
_ADD = (
    f"INSERT INTO picks (id, station_id, progress, {_COLUMNS}) "
    f"VALUES (?, ?, 'pending'{', ?' * len(_FIELDS)}) ON CONFLICT (id) DO NOTHING"
)
_WITH_ARRIVALS = (
    f"SELECT * FROM picks LEFT JOIN arrivals ON pick_id = id AND event_id NOT IN {FALSE_IDS} "
    "WHERE time_ns BETWEEN ? AND ?"
)
_IS_PENDING = "progress != 'done' AND progress = 'pending'"  # the first test lets SQLite use its small index
_IS_STRAY = "id NOT IN (SELECT pick_id FROM arrivals) AND id NOT IN (SELECT pick_id FROM distant_picks)"


def add(connection: sqlite3.Connection, pick: Pick) -> bool:
    """False if the pick is there already."""
    return add_all(connection, [pick]) == 1


def add_all(connection: sqlite3.Connection, picks: Iterable[Pick]) -> int:
    """Returns how many were not there already."""
    rows = ((pick.id, station_id(pick), *_VALUES_OF(pick)) for pick in picks)
    return connection.executemany(_ADD, rows).rowcount


def from_row(row: sqlite3.Row) -> Pick:
    return _from_columns(*_COLUMNS_OF(row))


@functools.lru_cache(maxsize=4096)  # the locator reads each pick several times, within a few steps
def _from_columns(*columns: Any) -> Pick:
    values = list(columns)
    if values[_SYNCED] is not None:
        values[_SYNCED] = bool(values[_SYNCED])
    return Pick(*values)


def arrivals_of(connection: sqlite3.Connection, event_id: str) -> tuple[Arrival, ...]:
    """In order of time."""
    rows = connection.execute(
        f"SELECT {_COLUMNS}, {', '.join(ARRIVAL_MEASURES)} FROM arrivals JOIN picks ON id = pick_id "
        "WHERE event_id = ? ORDER BY time_ns, id",
        (event_id,),
    )
    return tuple(Arrival(_from_columns(*row[: len(_FIELDS)]), *row[len(_FIELDS) :]) for row in rows)


def between(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> Iterator[Pick]:
    """In order of time, without the excess."""
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM picks WHERE time_ns BETWEEN ? AND ? AND progress != 'excess' "
        "ORDER BY time_ns",
        (start_ns, end_ns),
    )
    return itertools.starmap(_from_columns, rows)


def with_arrivals(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, well_constrained_only: bool = False
) -> Iterator[StoredPick]:
    """In order of time."""
    condition = "AND (SELECT caveats FROM events WHERE id = event_id) = ''" if well_constrained_only else ""
    rows = connection.execute(f"{_WITH_ARRIVALS} {condition} ORDER BY time_ns, id", (start_ns, end_ns))
    return map(_stored_pick, rows)


def latest(connection: sqlite3.Connection, start_ns: int, end_ns: int, limit: int) -> list[StoredPick]:
    rows = connection.execute(f"{_WITH_ARRIVALS} ORDER BY time_ns DESC LIMIT ?", (start_ns, end_ns, limit))
    return [_stored_pick(row) for row in rows]


def _stored_pick(row: sqlite3.Row) -> StoredPick:
    pick, event_id = from_row(row), row["event_id"]
    arrival = None if event_id is None else Arrival(pick, *(row[name] for name in ARRIVAL_MEASURES))
    return StoredPick(pick, event_id, arrival)


def counts_by_station(
    connection: sqlite3.Connection, start_ns: int, end_ns: int
) -> dict[str, tuple[int, int]]:
    """All of each station's picks, and those in no event."""
    rows = connection.execute(
        f"SELECT station_id, count(*), sum({_IS_STRAY}) FROM picks "
        "WHERE time_ns BETWEEN ? AND ? GROUP BY station_id",
        (start_ns, end_ns),
    )
    return {name: (count, stray_count) for name, count, stray_count in rows}


def stray_p_times(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[sqlite3.Row]:
    """The station and time of each P pick that is in no event."""
    return connection.execute(
        "SELECT station_id, time_ns FROM picks WHERE time_ns BETWEEN ? AND ? AND phase = 'P' "
        "AND progress != 'excess' AND id NOT IN (SELECT pick_id FROM arrivals)",
        (start_ns, end_ns),
    ).fetchall()


def drop_strays(connection: sqlite3.Connection, before_ns: int, limit: int) -> int:
    """Deletes old picks that are in no event, and returns how many."""
    return connection.execute(
        "DELETE FROM picks WHERE rowid IN (SELECT rowid FROM picks WHERE time_ns < ? "
        f"AND progress != 'pending' AND {_IS_STRAY} LIMIT ?)",
        (before_ns, limit),
    ).rowcount


def drop_excess(connection: sqlite3.Connection, before_ns: int, limit: int) -> int:
    """Deletes old picks that were over their station's limit, and returns how many."""
    return connection.execute(
        "DELETE FROM picks WHERE rowid IN (SELECT rowid FROM picks INDEXED BY picks_not_done "
        "WHERE progress != 'done' AND progress = 'excess' AND time_ns < ? LIMIT ?)",
        (before_ns, limit),
    ).rowcount


def pending_time_ns(connection: sqlite3.Connection, *, newest: bool) -> int | None:
    """The time of the pending pick that came first, or last."""
    order = "DESC" if newest else "ASC"
    row = connection.execute(f"SELECT time_ns FROM picks WHERE {_IS_PENDING} ORDER BY rowid {order} LIMIT 1")
    return next((time_ns for (time_ns,) in row), None)


def pending_between(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[Pick]:
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM picks INDEXED BY picks_by_time "
        "WHERE time_ns BETWEEN ? AND ? AND progress = 'pending' ORDER BY time_ns",
        (start_ns, end_ns),
    )
    return list(itertools.starmap(_from_columns, rows))


def pending_count(connection: sqlite3.Connection) -> int:
    return connection.execute(f"SELECT count(*) FROM picks WHERE {_IS_PENDING}").fetchone()[0]


def mark_seen(connection: sqlite3.Connection, picks: Iterable[Pick], listed_ids: Collection[str]) -> None:
    connection.executemany(
        "UPDATE picks SET progress = ? WHERE id = ?",
        (("done" if station_id(pick) in listed_ids else "unlisted", pick.id) for pick in picks),
    )


def reopen_newly_listed(connection: sqlite3.Connection) -> None:
    """Gives the locator the picks of stations that have got coordinates since."""
    connection.execute(
        "UPDATE picks SET progress = 'pending' WHERE progress != 'done' AND progress = 'unlisted' "
        "AND station_id IN (SELECT id FROM stations WHERE latitude IS NOT NULL)"
    )


def stray_counts(
    connection: sqlite3.Connection, start_ns: int, end_ns: int
) -> tuple[dict[tuple[str, str], int], int | None]:
    """By station and phase, the located picks that are in no event; and the time of the first pick."""
    rows = connection.execute(
        f"SELECT station_id, phase, sum({_IS_STRAY}), min(time_ns) FROM picks "
        "WHERE time_ns >= ? AND time_ns < ? AND progress = 'done' GROUP BY station_id, phase",
        (start_ns, end_ns),
    ).fetchall()
    return {(row[0], row[1]): row[2] for row in rows}, min((row[3] for row in rows), default=None)
