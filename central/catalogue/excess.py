"""The limit on each station's rate of picks, so that one broken setting cannot stall the locator.

It goes by the picks' own times, so a backlog that arrives all at once is no flood.
"""

from __future__ import annotations

import sqlite3
from collections import Counter

# The most picks in each so many seconds of the clock. A swarm's busiest station makes about half.
LIMITS = ((10, 10), (30, 60))
RULE = " or ".join(f"{count} picks in {seconds} s" for count, seconds in LIMITS)
_SECOND_NS = 1_000_000_000


def crowded(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> bool:
    """Whether `set_aside` would find anything, without taking the lock for writing."""
    return any(_crowded(connection, start_ns, end_ns, *limit) for limit in LIMITS)


def set_aside(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> Counter[str]:
    """Marks the pending picks that are over a limit as `excess`. Returns their number by station."""
    counts: Counter[str] = Counter()
    for limit, seconds in LIMITS:
        for name, first_ns, last_ns in _crowded(connection, start_ns, end_ns, limit, seconds):
            count = connection.execute(
                "UPDATE picks SET progress = 'excess' WHERE progress = 'pending' AND rowid IN "
                "(SELECT rowid FROM picks WHERE time_ns BETWEEN ? AND ? AND station_id = ? "
                "AND progress != 'excess' ORDER BY progress = 'pending', time_ns LIMIT -1 OFFSET ?)",
                (first_ns, last_ns, name, limit),
            ).rowcount
            connection.execute(
                "UPDATE stations SET excess_pick_count = excess_pick_count + ?1, "
                "last_excess_ns = max(coalesce(last_excess_ns, ?2), ?2) WHERE id = ?3",
                (count, last_ns, name),
            )
            counts[name] += count
    return counts


def total(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT coalesce(sum(excess_pick_count), 0) FROM stations").fetchone()[0]


def _crowded(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, limit: int, seconds: int
) -> list[sqlite3.Row]:
    step_ns = seconds * _SECOND_NS
    return connection.execute(
        "SELECT station_id, min(time_ns), max(time_ns) FROM picks "
        "WHERE time_ns >= ?1 AND time_ns < ?2 AND progress != 'excess' "
        "GROUP BY station_id, (time_ns - ?1) / ?3 HAVING count(*) > ?4 AND sum(progress = 'pending') > 0",
        (start_ns // step_ns * step_ns, (end_ns // step_ns + 1) * step_ns, step_ns, limit),
    ).fetchall()
