"""The operator's verdicts. The caller holds the transaction.

A false event is withdrawn but keeps its arrivals, so the locator revises it and does not find it anew.
Should the locator split or dissolve it all the same, the table false_picks remembers what it was made of.
"""

from __future__ import annotations

import sqlite3

from ..event import FALSE, Event
from . import magnitudes

FALSE_IDS = f"(SELECT id FROM events WHERE review = '{FALSE}')"
_HAS_ARRIVALS = "EXISTS (SELECT 1 FROM arrivals WHERE event_id = events.id)"
HOLDS_PICKS = f"(NOT withdrawn OR (review = '{FALSE}' AND {_HAS_ARRIVALS}))"


def give(connection: sqlite3.Connection, event: Event, review: str | None) -> None:
    """As a new revision, unless it is the verdict already. None undoes the verdict."""
    if review == event.review:
        return
    connection.execute(
        f"UPDATE events SET review = ?, withdrawn = ? OR NOT {_HAS_ARRIVALS}, revision = revision + 1 "
        "WHERE id = ?",
        (review, review == FALSE, event.id),
    )
    connection.execute("DELETE FROM false_picks WHERE event_id = ?", (event.id,))
    _remember_if_false(connection, event.id)
    if FALSE in (review, event.review):
        magnitudes.request_for_origin(connection, event.id, event.origin.time_ns)


def uphold(connection: sqlite3.Connection, event: Event) -> None:
    """After the locator has saved a revision. A new event made mostly of false picks is false too."""
    (false_count,) = connection.execute(
        "SELECT count(*) FROM arrivals JOIN false_picks USING (pick_id) WHERE arrivals.event_id = ?",
        (event.id,),
    ).fetchone()
    if event.revision == 1 and 2 * false_count > len(event.arrivals):
        connection.execute("UPDATE events SET review = ? WHERE id = ? AND review IS NULL", (FALSE, event.id))
    if connection.execute(
        "UPDATE events SET withdrawn = 1 WHERE id = ? AND review = ?", (event.id, FALSE)
    ).rowcount:
        _remember_if_false(connection, event.id)


def _remember_if_false(connection: sqlite3.Connection, event_id: str) -> None:
    connection.execute(
        "INSERT OR REPLACE INTO false_picks SELECT pick_id, event_id FROM arrivals "
        "JOIN events ON id = event_id WHERE event_id = ? AND review = ?",
        (event_id, FALSE),
    )
