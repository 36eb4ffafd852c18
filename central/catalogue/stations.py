"""The stations table: the station file's coordinates, and what each station last said."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

from ...edge.messages import Status, decode, encode, status_from_dict, status_to_dict
from ...edge.pick import Pick
from ..station import Station, station_id


@dataclass(frozen=True)
class Record:
    """All that is known of a station. The `heard` times are by the locator's clock."""

    id: str
    place: Station | None
    status: Status | None
    status_heard_ns: int | None
    pick_count: int
    last_pick_ns: int | None
    pick_heard_ns: int | None
    pick_clock_synced: bool | None
    excess_pick_count: int = 0
    last_excess_ns: int | None = None  # by the station's clock


def replace_listed(connection: sqlite3.Connection, stations: Sequence[Station]) -> None:
    connection.execute("UPDATE stations SET latitude = NULL, longitude = NULL, elevation_m = NULL")
    connection.executemany(
        "INSERT INTO stations (id, latitude, longitude, elevation_m) VALUES (?1, ?2, ?3, ?4) "
        "ON CONFLICT (id) DO UPDATE SET latitude = ?2, longitude = ?3, elevation_m = ?4",
        [(each.id, each.latitude, each.longitude, each.elevation_m) for each in stations],
    )
    connection.execute("DELETE FROM stations WHERE latitude IS NULL AND status IS NULL AND pick_count = 0")


def listed(connection: sqlite3.Connection) -> list[Station]:
    return [record.place for record in records(connection) if record.place]


def is_known(connection: sqlite3.Connection, name: str) -> bool:
    return connection.execute("SELECT 1 FROM stations WHERE id = ?", (name,)).fetchone() is not None


def note_pick(connection: sqlite3.Connection, pick: Pick, heard_ns: int) -> None:
    connection.execute(
        "INSERT INTO stations (id, pick_count, last_pick_ns, pick_heard_ns, pick_clock_synced) "
        "VALUES (?1, 1, ?2, ?3, ?4) ON CONFLICT (id) DO UPDATE SET "
        "pick_count = pick_count + 1, last_pick_ns = ?2, pick_heard_ns = ?3, pick_clock_synced = ?4",
        (station_id(pick), pick.time_ns, heard_ns, pick.clock_synced),
    )


def note_status(connection: sqlite3.Connection, status: Status, now_ns: int, *, is_retained: bool) -> None:
    """The broker repeats a retained status at each subscription, which is no new sign of life."""
    heard_ns = min(status.time_ns or now_ns, now_ns) if is_retained else now_ns
    connection.execute(
        "INSERT INTO stations (id, status, status_heard_ns) VALUES (?1, ?2, ?3) "
        "ON CONFLICT (id) DO UPDATE SET status = ?2, status_heard_ns = ?3 WHERE status IS NOT ?2 OR NOT ?4",
        (station_id(status), encode(status_to_dict(status)).decode(), heard_ns, is_retained),
    )


def forget_status(connection: sqlite3.Connection, name: str) -> None:
    """A station that is not listed either leaves the table."""
    connection.execute("UPDATE stations SET status = NULL, status_heard_ns = NULL WHERE id = ?", (name,))
    connection.execute("DELETE FROM stations WHERE id = ? AND latitude IS NULL", (name,))


def records(connection: sqlite3.Connection) -> list[Record]:
    return [_from_row(row) for row in connection.execute("SELECT * FROM stations ORDER BY id")]


def _from_row(row: sqlite3.Row) -> Record:
    place = Station(row["id"], row["latitude"], row["longitude"], row["elevation_m"])
    synced = row["pick_clock_synced"]
    return Record(
        id=row["id"],
        place=None if row["latitude"] is None else place,
        status=None if row["status"] is None else status_from_dict(decode(row["status"].encode())),
        status_heard_ns=row["status_heard_ns"],
        pick_count=row["pick_count"],
        last_pick_ns=row["last_pick_ns"],
        pick_heard_ns=row["pick_heard_ns"],
        pick_clock_synced=None if synced is None else bool(synced),
        excess_pick_count=row["excess_pick_count"],
        last_excess_ns=row["last_excess_ns"],
    )
