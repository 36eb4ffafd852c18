"""What each recipient has been told, in a file beside the catalogue. It holds no URL."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..catalogue.database import transaction
from ..errors import CentralError
from .facts import Bookmark

FILE_NAME = "alerts.sqlite"
_FORMAT = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS bookmarks (
    recipient TEXT PRIMARY KEY, last_old_row INTEGER NOT NULL, updated_ns INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS told (
    recipient TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL,
    magnitude REAL, withdrawn INTEGER NOT NULL, alone INTEGER NOT NULL, PRIMARY KEY (recipient, kind, id)
) WITHOUT ROWID;
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


class Told(NamedTuple):
    """The last word on an event. A station has one for as long as it is said to be in trouble."""

    magnitude: float | None = None
    withdrawn: bool = False
    alone: bool = False  # and not in a summary


class Memory:
    """One recipient's part of the file, for one thread at a time."""

    def __init__(self, state_dir: Path, recipient_key: str) -> None:
        path, self._key = state_dir / FILE_NAME, recipient_key
        try:
            self._connection = sqlite3.connect(path, 60, isolation_level=None, check_same_thread=False)
            version = self._connection.execute("PRAGMA user_version").fetchone()[0]
            if not version:
                self._connection.executescript(_SCHEMA)
        except sqlite3.DatabaseError as error:
            raise CentralError(
                f"cannot use {path} ({error}): check its permissions and the free space on its disk, and "
                "if it is damaged, delete it"
            ) from error
        if version > _FORMAT:
            raise CentralError(f"{path} has format {version}, and this shakepick reads {_FORMAT}: upgrade it")

    def close(self) -> None:
        self._connection.close()

    def bookmark(self) -> Bookmark | None:
        query = "SELECT last_old_row, updated_ns FROM bookmarks WHERE recipient = ?"
        row = self._connection.execute(query, (self._key,)).fetchone()
        return row and Bookmark(*row)

    def move_bookmark(self, bookmark: Bookmark) -> None:
        if bookmark != self.bookmark():
            self._connection.execute("REPLACE INTO bookmarks VALUES (?, ?, ?)", (self._key, *bookmark))

    def told(self, kind: str, name: str) -> Told | None:
        query = "SELECT magnitude, withdrawn, alone FROM told WHERE recipient = ? AND kind = ? AND id = ?"
        row = self._connection.execute(query, (self._key, kind, name)).fetchone()
        return row and Told(row[0], bool(row[1]), bool(row[2]))

    def names(self, kind: str) -> set[str]:
        query = "SELECT id FROM told WHERE recipient = ? AND kind = ?"
        return {name for (name,) in self._connection.execute(query, (self._key, kind))}

    def record(self, kind: str, changes: Mapping[str, Told | None]) -> None:
        """None forgets."""
        with transaction(self._connection):
            for name, told in changes.items():
                key = self._key, kind, name
                if told is None:
                    self._connection.execute("DELETE FROM told WHERE (recipient, kind, id) = (?, ?, ?)", key)
                else:
                    self._connection.execute("REPLACE INTO told VALUES (?, ?, ?, ?, ?, ?)", (*key, *told))
