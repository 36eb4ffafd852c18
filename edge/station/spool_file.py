"""The spool's SQLite file. Every method may raise one of DISK_ERRORS."""

from __future__ import annotations

import contextlib
import re
import sqlite3
from pathlib import Path
from typing import Iterable, Iterator, Mapping, NamedTuple

from ..errors import StationError

SPOOL_NAME = "spool.sqlite"
LOW_DISK_BYTES = 50_000_000
# SQLite's complaint about a damaged schema quotes it, and Python then fails to decode the complaint.
DISK_ERRORS = (sqlite3.Error, UnicodeDecodeError)

_FORMAT_VERSION = 1
_DAMAGE = re.compile("no such (table|column)|no column named|constraint failed|decode")
_TOPIC = re.compile(r"[\w./-]+", re.ASCII)
_SCHEMA = f"""
BEGIN;
CREATE TABLE picks (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL
);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {_FORMAT_VERSION};
COMMIT;
"""


class Entry(NamedTuple):
    """A message exactly as it is sent, each time."""

    id: str
    topic: str
    payload: str


class SpoolFile:
    """A write-ahead log keeps writes sequential, and only `add` waits for the card."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(str(path), timeout=1, isolation_level=None, check_same_thread=False)
        try:
            is_new = _checked_version(self._database, path) == 0
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA wal_autocheckpoint = 200")
            self._database.execute("PRAGMA journal_size_limit = 1000000")
            self._database.execute("PRAGMA cache_size = -256")
            if is_new:
                self._database.executescript(_SCHEMA)
            self.count: int = self._database.execute("SELECT count(*) FROM picks").fetchone()[0]
            self.notes: dict[str, str] = dict(self._database.execute("SELECT name, value FROM notes"))
        except (*DISK_ERRORS, StationError):
            self._database.close()
            raise

    def add(self, entries: Iterable[Entry], notes: Mapping[str, str], max_picks: int) -> int:
        """Store durably, and return how many of the oldest picks had to make room."""
        with transaction(self._database, "FULL"):
            insert = "INSERT OR IGNORE INTO picks (id, topic, payload) VALUES (?, ?, ?)"
            count = self.count + sum(self._database.execute(insert, entry).rowcount for entry in entries)
            changed = [note for note in notes.items() if self.notes.get(note[0]) != note[1]]
            self._database.executemany("REPLACE INTO notes VALUES (?, ?)", changed)
            dropped = max(count - max_picks, 0)
            self._database.execute(
                "DELETE FROM picks WHERE sequence IN (SELECT sequence FROM picks ORDER BY sequence LIMIT ?)",
                (dropped,),
            )
        self.count = count - dropped
        self.notes.update(notes)
        return dropped

    def remove(self, pick_ids: Iterable[str]) -> None:
        # A removal that a power cut undoes only repeats a pick, so it need not wait for the card.
        with transaction(self._database, "NORMAL"):
            delete = "DELETE FROM picks WHERE id = ?"
            removed = sum(self._database.execute(delete, (pick_id,)).rowcount for pick_id in pick_ids)
        self.count -= removed

    def after(self, sequence: int, limit: int) -> list[tuple[int, Entry]]:
        query = "SELECT sequence, id, topic, payload FROM picks WHERE sequence > ? ORDER BY sequence LIMIT ?"
        return [(row[0], Entry(*row[1:])) for row in self._database.execute(query, (sequence, limit))]

    def close(self) -> None:
        self._database.close()


@contextlib.contextmanager
def transaction(database: sqlite3.Connection, synchronous: str) -> Iterator[None]:
    database.execute(f"PRAGMA synchronous = {synchronous}")
    database.execute("BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            database.execute("ROLLBACK")


def is_damage(error: Exception) -> bool:
    """A bad file, unlike a full, locked or failing disk, will not get better."""
    return type(error) is sqlite3.DatabaseError or _DAMAGE.search(str(error)) is not None


def check_format(path: Path) -> None:
    """Refuse a spool from a later version, without changing or creating any file."""
    with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        _checked_version(database, path)


def set_aside(path: Path, max_picks: int) -> list[Entry]:
    """Rename a damaged spool, and return the picks that can still be read from it."""
    entries: dict[int, Entry] = {}
    with contextlib.closing(sqlite3.connect(str(path), timeout=1)) as database:
        database.text_factory = lambda text: text.decode("latin-1")  # one bad row must not end the search

        def rescue(clause: str, number: int) -> None:
            with contextlib.suppress(*DISK_ERRORS):
                query = f"SELECT sequence, id, topic, payload FROM picks {clause}"
                entries.update((row[0], Entry(*row[1:])) for row in database.execute(query, (number,)))

        rescue("LIMIT ?", max_picks)
        # That stops at the first damage, so the later rows are asked for one by one.
        with contextlib.suppress(*DISK_ERRORS, TypeError):
            (last,) = database.execute("SELECT max(seq) FROM sqlite_sequence").fetchone()
            for sequence in range(max(last - max_picks, 0) + 1, last + 1):
                if sequence not in entries:
                    rescue("WHERE sequence = ?", sequence)
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{suffix}").replace(f"{path}.damaged{suffix}")
    return [entry for _, entry in sorted(entries.items()) if is_sendable(entry)]


def is_sendable(entry: Entry) -> bool:
    """SQLite keeps no checksums, so a worn card can change a row unnoticed."""
    is_text = all(isinstance(part, str) and part.isascii() for part in entry)
    return is_text and _TOPIC.fullmatch(entry.topic) is not None


def _checked_version(database: sqlite3.Connection, path: Path) -> int:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > _FORMAT_VERSION:
        raise StationError(
            f"{path} has spool format {version}, which is too new: upgrade shakepick, or change state_dir"
        )
    return version
