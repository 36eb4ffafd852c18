"""The events' magnitudes, the station_magnitudes table, and which events are to be measured again.

An event's `sizing_requests` counts the reasons to measure it that have come up. Its `measured_until_ns` is
the end of the samples that matter to it, and is null until it has had any.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields

from ..magnitude import Amplitude, Magnitude, StationMagnitude
from ..waveforms.source import LEAD_NS, LONGEST_NS

NEIGHBOURS_NS = 300 * 10**9  # no event further away in time disturbs another's amplitudes
_FIELDS = tuple(field.name for field in fields(StationMagnitude))
_COLUMNS = ("magnitude", "magnitude_error", "magnitude_station_count", "magnitude_is_lower_bound")
_REQUEST = "UPDATE events SET sizing_requests = sizing_requests + 1 WHERE NOT withdrawn"
_PICKS_OF_STATION = "picks.time_ns BETWEEN :first AND :last AND station_id = :station"
_LEAST_WORTH = -9.0
_RETRIED_EVENTS = 1000


def from_row(event_row: sqlite3.Row) -> Magnitude | None:
    value, error, station_count, is_lower_bound = (event_row[name] for name in _COLUMNS)
    if value is None or event_row["withdrawn"]:
        return None
    return Magnitude(value, error, station_count, bool(is_lower_bound))


def of_stations(connection: sqlite3.Connection, event_id: str) -> tuple[StationMagnitude, ...]:
    """The nearest first."""
    query = f"SELECT {', '.join(_FIELDS)} FROM station_magnitudes WHERE event_id = ? ORDER BY rowid"
    return tuple(
        StationMagnitude(
            **{**row, "amplitudes": tuple(Amplitude(**each) for each in json.loads(row["amplitudes"]))}
        )
        for row in connection.execute(query, (event_id,))
    )


def save(
    connection: sqlite3.Connection,
    event_id: str,
    magnitude: Magnitude | None,
    readings: Sequence[StationMagnitude],
) -> None:
    """As a new revision."""
    connection.execute(
        f"UPDATE events SET revision = revision + 1, ({', '.join(_COLUMNS)}) = (?, ?, ?, ?) WHERE id = ?",
        (*(astuple(magnitude) if magnitude else (None,) * len(_COLUMNS)), event_id),
    )
    connection.execute("DELETE FROM station_magnitudes WHERE event_id = ?", (event_id,))
    connection.executemany(
        f"INSERT INTO station_magnitudes (event_id, {', '.join(_FIELDS)}) VALUES (?{', ?' * len(_FIELDS)})",
        [(event_id, *astuple(each)[:-1], json.dumps(list(map(vars, each.amplitudes)))) for each in readings],
    )


def request_for_origin(connection: sqlite3.Connection, event_id: str, time_ns: int) -> None:
    """For an event that is new, moved or withdrawn, and for those whose waves meet its own."""
    connection.execute(f"{_REQUEST} AND id = ?", (event_id,))
    connection.execute(
        f"{_REQUEST} AND time_ns BETWEEN ?1 - ?2 AND ?1 + ?2 / 5 AND measured_until_ns > ?1",
        (time_ns, NEIGHBOURS_NS),
    )


def awaiting(connection: sqlite3.Connection, station_id: str, start_ns: int, end_ns: int) -> list[str]:
    """The events to which these samples matter."""
    rows = connection.execute(
        "SELECT events.id FROM picks CROSS JOIN arrivals ON pick_id = picks.id "
        "CROSS JOIN events ON events.id = event_id "
        f"WHERE {_PICKS_OF_STATION} AND phase = 'P' AND coalesce(measured_until_ns > :start, 1)",
        {
            "station": station_id,
            "start": start_ns,
            "first": start_ns - NEIGHBOURS_NS,
            "last": end_ns + LEAD_NS,
        },
    )
    return [event_id for (event_id,) in rows]


def request(connection: sqlite3.Connection, event_ids: Iterable[str]) -> None:
    connection.executemany(f"{_REQUEST} AND id = ?", [(event_id,) for event_id in event_ids])


def request_failed(connection: sqlite3.Connection) -> None:
    """For the latest events that had samples and got no magnitude, perhaps for want of a response."""
    connection.execute(
        f"{_REQUEST} AND magnitude IS NULL AND measured_until_ns IS NOT NULL "
        "AND id IN (SELECT id FROM events ORDER BY time_ns DESC LIMIT ?)",
        (_RETRIED_EVENTS,),
    )


def requested(connection: sqlite3.Connection, limit: int = -1) -> list[str]:
    """The newest first."""
    query = "SELECT id FROM events WHERE sizing_requests > 0 ORDER BY time_ns DESC LIMIT ?"
    return [event_id for (event_id,) in connection.execute(query, (limit,))]


def request_count(connection: sqlite3.Connection, event_id: str) -> int:
    return connection.execute(
        "SELECT total(sizing_requests) FROM events WHERE id = ?", (event_id,)
    ).fetchone()[0]


def mark_sized(
    connection: sqlite3.Connection, event_id: str, request_count: int, until_ns: int | None
) -> None:
    """Requests that came after `request_count` was read still stand."""
    connection.execute(
        "UPDATE events SET sizing_requests = sizing_requests - ?, "
        "measured_until_ns = coalesce(?, measured_until_ns) WHERE id = ?",
        (request_count, until_ns, event_id),
    )


def worth(connection: sqlite3.Connection, station_id: str, start_ns: int, end_ns: int) -> float | None:
    """The largest magnitude among the events whose cuttings these samples may be part of. None if no event.

    An event with no magnitude, and an arrival from far away, rank below all others.
    """
    return connection.execute(
        "SELECT max(coalesce(magnitude, :least)) FROM picks LEFT JOIN arrivals ON pick_id = picks.id "
        f"LEFT JOIN events ON events.id = event_id WHERE {_PICKS_OF_STATION} "
        "AND (event_id IS NOT NULL OR picks.id IN (SELECT pick_id FROM distant_picks))",
        {
            "station": station_id,
            "least": _LEAST_WORTH,
            "first": start_ns - LONGEST_NS,
            "last": end_ns + LEAD_NS,
        },
    ).fetchone()[0]
