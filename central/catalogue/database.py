"""The catalogue's file: its version, its lock and its connections."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import CentralError
from . import migrations

FILE_NAME = "catalogue.sqlite"
ALL_TIME_NS = (-(2**63), 2**63 - 1)
_BUSY_TIMEOUT_S = 60.0


def open_in_memory() -> sqlite3.Connection:
    connection = _connect(":memory:")
    migrations.migrate(connection)
    return connection


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """Makes the folder if there is none, and keeps a second service out of it."""
    import fcntl  # Windows has none, and needs none to read a catalogue

    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        folder = os.open(state_dir, os.O_RDONLY)
    except OSError as error:
        raise CentralError(f"cannot use {state_dir} ({error.strerror}): give another --state-dir") from error
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CentralError(f"{state_dir} is in use by another service: stop it first") from None
        yield
    finally:
        os.close(folder)


def open_for_writing(state_dir: Path) -> sqlite3.Connection:
    """Makes the catalogue, or brings an older one up to date. A commit is on the disk when it returns."""
    path = state_dir / FILE_NAME
    with explained(path):
        connection = _connect(path.resolve().as_uri())
        if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            _check_version(connection, path)
        migrations.migrate(connection)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
    return connection


@contextmanager
def snapshot(state_dir: Path) -> Iterator[sqlite3.Connection]:
    """A read-only view that the service's writes do not change, and do not wait for."""
    path = state_dir / FILE_NAME
    if not path.is_file():
        raise CentralError(
            f"there is no catalogue in {state_dir}: give the --state-dir of `shakepick central`"
        )
    with explained(path), closing(_connect(f"{path.resolve().as_uri()}?mode=ro")) as connection:
        connection.execute("BEGIN")
        _check_version(connection, path)
        if migrations.version(connection) >= len(migrations.STEPS):
            yield connection
            return
        # An older service may still be writing the file, so a temporary copy is brought up to date.
        with closing(_connect("")) as copy:
            connection.backup(copy)
            migrations.migrate(copy)
            yield copy


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """All of the block's writes, or none."""
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors about the file or its disk into advice."""
    try:
        yield
    except sqlite3.OperationalError as error:
        raise CentralError(
            f"cannot use the catalogue {path} ({error}): check its permissions and the free space on its disk"
        ) from error
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:  # a fault in our SQL, not in the file
            raise
        raise CentralError(
            f"the catalogue {path} is damaged ({error}): restore a backup, or move it away to start afresh"
        ) from error


def _connect(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, uri=True, timeout=_BUSY_TIMEOUT_S, isolation_level=None)
    connection.row_factory = sqlite3.Row
    return connection


def _check_version(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != migrations.APPLICATION_ID:
        raise CentralError(f"{path} is not a shakepick catalogue: give another --state-dir")
    version, newest = migrations.file_format(connection), migrations.FORMAT
    if version > newest:
        raise CentralError(
            f"the catalogue {path} has format {version}, and this shakepick reads {newest}: upgrade it"
        )
