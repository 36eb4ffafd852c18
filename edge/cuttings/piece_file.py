"""The SQLite file of the pieces that wait. Every method may raise one of DISK_ERRORS."""

from __future__ import annotations

import contextlib
import sqlite3
from pathlib import Path
from typing import Sequence

from ..station.spool_file import DISK_ERRORS, Entry, is_sendable, transaction
from .cutter import Parcel

# A file of its own leaves the picks' spool as 0.1.0 reads it, and no damage or lock here can touch a pick.
CUTTINGS_NAME = "cuttings.sqlite"

_FORMAT_VERSION = 1
_RECENT_PIECES = 1000
_MOST_DROPPED_AT_ONCE = 200
_SCHEMA = f"""
BEGIN;
CREATE TABLE pieces (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    cutting INTEGER NOT NULL,
    level INTEGER NOT NULL,
    is_late INTEGER NOT NULL,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL
);
CREATE INDEX sending_order ON pieces (is_late, level DESC);
CREATE INDEX dropping_order ON pieces (level);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {_FORMAT_VERSION};
COMMIT;
"""


class PieceFile:
    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(str(path), timeout=0, isolation_level=None, check_same_thread=False)
        self._database.text_factory = lambda text: text.decode("latin-1")  # a bad row is dropped by itself
        try:
            version = self._value("PRAGMA user_version")
            if version > _FORMAT_VERSION:
                raise sqlite3.OperationalError(f"its format {version} is too new, so upgrade or delete it")
            if version == 0:
                self._database.execute("PRAGMA auto_vacuum = FULL")
            for setting in ("journal_mode = WAL", "wal_autocheckpoint = 200", "cache_size = -48"):
                self._database.execute(f"PRAGMA {setting}")
            self._database.execute("PRAGMA journal_size_limit = 1000000")
            if version == 0:
                self._database.executescript(_SCHEMA)
            self.count = self._value("SELECT count(*) FROM pieces")
            self.state: str | None = dict(self._database.execute("SELECT * FROM notes")).get("state")
        except DISK_ERRORS:
            self._database.close()
            raise

    def add(self, parcels: Sequence[Parcel], is_late: bool, state: str, most_bytes: int) -> int:
        """Returns how many of the weakest pieces had to make room."""
        execute, dropped = self._database.execute, 0
        # Strong shaking may cut the power, so it waits for the card. Faint cuttings would only wear it.
        with transaction(self._database, "NORMAL" if all(each.is_faint for each in parcels) else "FULL"):
            for each in parcels:
                row = (each.cutting, each.level, is_late, each.topic, each.payload.decode())
                newest = execute("INSERT INTO pieces VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0
            for cutting, level in {each.cutting: each.level for each in parcels}.items():
                execute(
                    "UPDATE pieces NOT INDEXED SET level = ? "
                    "WHERE sequence > ? AND cutting = ? AND level < ?",
                    (level, newest - _RECENT_PIECES, cutting, level),
                )
            execute("REPLACE INTO notes VALUES ('state', ?)", (state,))
            weakest = "SELECT sequence FROM pieces ORDER BY level, sequence LIMIT 1"
            while dropped < _MOST_DROPPED_AT_ONCE + len(parcels) and self._used_bytes() > most_bytes:
                if not execute(f"DELETE FROM pieces WHERE sequence = ({weakest})").rowcount:
                    break
                dropped += 1
        self.count += len(parcels) - dropped
        return dropped

    def first(self) -> Entry | None:
        """Live cuttings go before those of an outage, and then the strongest."""
        query = "SELECT sequence, topic, payload FROM pieces ORDER BY is_late, level DESC, sequence LIMIT 1"
        while True:
            rows = self._database.execute(query).fetchall()
            if not rows:
                self.count = 0
                return None
            entry = Entry(str(rows[0][0]), *rows[0][1:])
            if is_sendable(entry):
                return entry
            if not self.remove(entry.id):
                raise sqlite3.DatabaseError("an index names a row that is not there")

    def remove(self, sequence: str) -> bool:
        with transaction(self._database, "NORMAL"):
            delete = "DELETE FROM pieces WHERE sequence = ?"
            removed = self._database.execute(delete, (int(sequence),)).rowcount
        self.count -= removed
        return removed > 0

    def close(self) -> None:
        self._database.close()

    def _used_bytes(self) -> int:
        pages = self._value("PRAGMA page_count") - self._value("PRAGMA freelist_count")
        return pages * self._value("PRAGMA page_size")

    def _value(self, query: str) -> int:
        return self._database.execute(query).fetchall()[0][0]


def delete_file(path: Path) -> None:
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(OSError):
            Path(f"{path}{suffix}").unlink()
