"""Which cuttings stay: those of events, and the others for a few days, all within a limit of disk."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass

from ..catalogue.database import transaction
from .store import SIZE_QUERY

# For a station, a start and an end: the magnitude of the largest event that they may hold, or None.
Appraiser = Callable[[str, int, int], float | None]

_DAY_NS = 86_400 * 10**9
_SPARE_BYTES = 20e6  # of the limit, for the write-ahead log and the next batch
_EVENTS_SHARE = 0.75  # of the records. The rest is for new cuttings, whose events may be yet to come
_MOST_AT_ONCE = 2000
_BYTES_PER_STEP = 400_000  # of the limit, for each piece that is deleted at once: about 0.5% of it


@dataclass(frozen=True)
class Retention:
    disk_mb: float = 2000.0  # 0 takes no cuttings
    stray_days: float = 3.0


def expire(connection: sqlite3.Connection, retention: Retention, appraise: Appraiser, now_ns: int) -> bool:
    """Deletes some old pieces of no event. False if none were due."""
    before_ns = now_ns - round(retention.stray_days * _DAY_NS)
    return _sift(connection, appraise, _MOST_AT_ONCE // 10, "received_ns < ?", before_ns)


def is_full(connection: sqlite3.Connection, retention: Retention) -> bool:
    limit_bytes = retention.disk_mb * 1e6
    spare_bytes = min(_SPARE_BYTES, limit_bytes / 2)
    return connection.execute(SIZE_QUERY).fetchone()[0] > limit_bytes - spare_bytes


def make_room(connection: sqlite3.Connection, retention: Retention, appraise: Appraiser) -> bool:
    """Deletes some pieces if the store is near its limit. False if it is not.

    Strays go first, from the station that has the most, so that one that floods harms only itself.
    Then go the smallest events, the oldest first.
    """
    if not is_full(connection, retention):
        return False
    at_once = min(max(int(retention.disk_mb * 1e6 / _BYTES_PER_STEP), 20), _MOST_AT_ONCE)
    unjudged = dict(
        connection.execute(
            "SELECT station_id, sum(bytes) FROM pieces WHERE worth IS NULL GROUP BY +station_id"
        )
    )
    kept_bytes = connection.execute("SELECT total(bytes) FROM pieces WHERE worth > -1e9").fetchone()[0]
    if kept_bytes > _EVENTS_SHARE * (kept_bytes + sum(unjudged.values())):
        connection.execute(
            "DELETE FROM pieces WHERE number IN "
            "(SELECT number FROM pieces WHERE worth > -1e9 ORDER BY worth, received_ns LIMIT ?)",
            (at_once,),
        )
        return True
    greediest = max(unjudged, key=unjudged.__getitem__, default="")
    return _sift(connection, appraise, at_once, "+station_id = ?", greediest)


def _sift(
    connection: sqlite3.Connection, appraise: Appraiser, limit: int, condition: str, value: object
) -> bool:
    """Of the oldest pieces that are yet to be judged, marks those of events and deletes the rest."""
    rows = connection.execute(
        f"SELECT number, station_id, start_ns, end_ns FROM pieces WHERE worth IS NULL AND {condition} "
        "ORDER BY received_ns LIMIT ?",
        (value, limit),
    ).fetchall()
    if not rows:
        return False
    verdicts = [(appraise(*span), number) for number, *span in rows]
    with transaction(connection):
        for worth, number in verdicts:
            if worth is None:
                connection.execute("DELETE FROM pieces WHERE number = ?", (number,))
            else:
                connection.execute("UPDATE pieces SET worth = ? WHERE number = ?", (worth, number))
    return True
