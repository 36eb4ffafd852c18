"""The timings table, with each station's residuals in its latest events, and the delays learned from them."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Sequence

from ..delay import Delay, Timing
from .reviews import FALSE_IDS

_KEPT_TIMINGS = 120  # for each station


def replace_timings(
    connection: sqlite3.Connection, event_ids: Iterable[str], timings: Sequence[Timing]
) -> set[str]:
    """A revision's timings take the place of the last one's. Returns the stations that this concerns."""
    concerned = {timing.station_id for timing in timings}
    for event_id in event_ids:
        rows = connection.execute("SELECT station_id FROM timings WHERE event_id = ?", (event_id,))
        concerned.update(name for (name,) in rows)
        connection.execute("DELETE FROM timings WHERE event_id = ?", (event_id,))
    connection.executemany(
        "INSERT INTO timings VALUES (:station_id, :phase, :event_id, :time_ns, :delay_s, :error_s)",
        map(vars, timings),
    )
    connection.executemany(
        "DELETE FROM timings WHERE station_id = ?1 AND time_ns < "
        "(SELECT time_ns FROM timings WHERE station_id = ?1 ORDER BY time_ns DESC LIMIT 1 OFFSET ?2)",
        [(name, _KEPT_TIMINGS) for name in concerned],
    )
    return concerned


def timings_of(connection: sqlite3.Connection, station_id: str, since_ns: int) -> list[sqlite3.Row]:
    """The time, phase, delay and error of each, the newest first."""
    return connection.execute(
        "SELECT time_ns, phase, delay_s, error_s FROM timings WHERE station_id = ? AND time_ns >= ? "
        f"AND event_id NOT IN {FALSE_IDS} ORDER BY time_ns DESC, phase",
        (station_id, since_ns),
    ).fetchall()


def save(connection: sqlite3.Connection, station_id: str, delay: Delay) -> None:
    connection.execute(
        "INSERT OR REPLACE INTO delays VALUES (?, ?, ?, ?, ?)",
        (station_id, delay.p_s, delay.s_s, delay.event_count, delay.is_mistimed),
    )


def read(connection: sqlite3.Connection) -> dict[str, Delay]:
    rows = connection.execute("SELECT * FROM delays WHERE event_count > 0 ORDER BY station_id")
    return {name: Delay(p_s, s_s, count, bool(is_mistimed)) for name, p_s, s_s, count, is_mistimed in rows}
