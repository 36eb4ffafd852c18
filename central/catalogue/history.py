"""The tables station_hours and outages, and a station's residuals. The caller holds the transaction."""

from __future__ import annotations

import sqlite3

HOUR_NS = 3600 * 10**9
_RESIDUAL_EVENTS = 1000
_PICKS_IN_EVENTS = "picks CROSS JOIN arrivals ON pick_id = picks.id CROSS JOIN events ON events.id = event_id"


def add_reading(
    connection: sqlite3.Connection,
    station_id: str,
    time_ns: int,
    picks_per_hour: float,
    noise_counts: float | None,
) -> None:
    """Counts towards the means of its hour."""
    connection.execute(
        "INSERT INTO station_hours VALUES (?1, ?2, 1, ?3, ?4 IS NOT NULL, coalesce(?4, 0)) "
        "ON CONFLICT (station_id, hour_ns) DO UPDATE SET reading_count = reading_count + 1, "
        "pick_rate_sum = pick_rate_sum + ?3, noise_count = noise_count + (?4 IS NOT NULL), "
        "noise_sum = noise_sum + coalesce(?4, 0)",
        (station_id, time_ns - time_ns % HOUR_NS, picks_per_hour, noise_counts),
    )


def hours(connection: sqlite3.Connection, station_id: str, since_ns: int) -> list[sqlite3.Row]:
    """The start, the mean pick rate and the mean noise of each hour in which the station worked."""
    return connection.execute(
        "SELECT hour_ns, pick_rate_sum / reading_count, noise_sum / nullif(noise_count, 0) "
        "FROM station_hours WHERE station_id = ? AND hour_ns >= ? ORDER BY hour_ns",
        (station_id, since_ns - since_ns % HOUR_NS),
    ).fetchall()


def open_outages(connection: sqlite3.Connection) -> set[str]:
    """The stations whose latest outage has not ended."""
    return {name for (name,) in connection.execute("SELECT station_id FROM outages WHERE end_ns IS NULL")}


def begin_outage(connection: sqlite3.Connection, station_id: str, start_ns: int, reason: str) -> None:
    """Never before the end of the last."""
    connection.execute(
        "INSERT INTO outages SELECT ?1, max(?2, coalesce(max(end_ns), ?2)), NULL, ?3 "
        "FROM outages WHERE station_id = ?1",
        (station_id, start_ns, reason),
    )


def end_outage(connection: sqlite3.Connection, station_id: str, end_ns: int) -> None:
    connection.execute(
        "UPDATE outages SET end_ns = max(?, start_ns) WHERE station_id = ? AND end_ns IS NULL",
        (end_ns, station_id),
    )


def outages(connection: sqlite3.Connection, station_id: str, since_ns: int) -> list[sqlite3.Row]:
    """The start, the end if it has one, and the reason of each, the newest first."""
    return connection.execute(
        "SELECT start_ns, end_ns, reason FROM outages WHERE station_id = ?1 AND coalesce(end_ns, ?2) >= ?2 "
        "ORDER BY start_ns DESC",
        (station_id, since_ns),
    ).fetchall()


def drop_before(connection: sqlite3.Connection, time_ns: int) -> None:
    connection.execute("DELETE FROM station_hours WHERE hour_ns < ?", (time_ns,))
    connection.execute("DELETE FROM outages WHERE end_ns < ?", (time_ns,))


def residuals(connection: sqlite3.Connection, station_id: str, since_ns: int) -> list[sqlite3.Row]:
    """The time, phase, residual and event of the station's picks. Of very many, an even sample."""
    (event_count,) = connection.execute(
        "SELECT count(*) FROM events WHERE time_ns >= ?", (since_ns,)
    ).fetchone()
    # Multiples of the golden ratio fall evenly, and in step with no pattern in the order of picks.
    return connection.execute(
        f"SELECT picks.time_ns, phase, residual_s, event_id FROM {_PICKS_IN_EVENTS} "
        "WHERE station_id = ? AND picks.time_ns >= ? "
        "AND picks.rowid * 40503 % 65536 < ? AND NOT withdrawn ORDER BY picks.time_ns",
        (station_id, since_ns, 65536 * _RESIDUAL_EVENTS / max(event_count, 1)),
    ).fetchall()


def event_picked_between(
    connection: sqlite3.Connection, station_id: str, start_ns: int, end_ns: int
) -> str | None:
    """The largest event that the station picked then."""
    row = connection.execute(
        f"SELECT event_id FROM {_PICKS_IN_EVENTS} WHERE station_id = ? AND picks.time_ns BETWEEN ? AND ? "
        "AND NOT withdrawn ORDER BY magnitude DESC LIMIT 1",
        (station_id, start_ns, end_ns),
    ).fetchone()
    return row and row[0]
