"""The counts table: what became of the messages received since the catalogue was made."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping

NAMES = ("picks", "repeated_picks", "statuses", "malformed", "oversized", "wrong_station")


def add(connection: sqlite3.Connection, counts: Mapping[str, int]) -> None:
    connection.executemany(
        "INSERT INTO counts VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET count = count + ?2",
        counts.items(),
    )


def read(connection: sqlite3.Connection) -> dict[str, int]:
    return {**dict.fromkeys(NAMES, 0), **dict(connection.execute("SELECT name, count FROM counts"))}
