"""The catalogue's file: its tables, its version and its connections."""

from __future__ import annotations

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import CentralError

FILE_NAME = "catalogue.sqlite"
ALL_TIME_NS = (-(2**63), 2**63 - 1)
_VERSION = 1
_APPLICATION_ID = 0x53504B43  # "SPKC"
_BUSY_TIMEOUT_S = 60.0

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE picks (
    id TEXT NOT NULL UNIQUE, station_id TEXT NOT NULL, progress TEXT NOT NULL,
    network TEXT NOT NULL, station TEXT NOT NULL, location TEXT NOT NULL, channel TEXT NOT NULL,
    phase TEXT NOT NULL, time_ns INTEGER NOT NULL, probability REAL, uncertainty_s REAL, polarity TEXT,
    amplitude_counts REAL, snr_db REAL, model TEXT, clock_synced INTEGER, branch TEXT
);
CREATE INDEX picks_by_time ON picks (time_ns);
CREATE INDEX picks_not_done ON picks (progress) WHERE progress != 'done';

CREATE TABLE events (
    id TEXT PRIMARY KEY, revision INTEGER NOT NULL, published_revision INTEGER NOT NULL DEFAULT 0,
    withdrawn INTEGER NOT NULL, time_ns INTEGER NOT NULL, latitude REAL NOT NULL, longitude REAL NOT NULL,
    depth_km REAL NOT NULL, time_error_s REAL NOT NULL, horizontal_error_km REAL NOT NULL,
    horizontal_error_minor_km REAL NOT NULL, horizontal_error_azimuth_deg REAL NOT NULL,
    depth_error_km REAL NOT NULL, rms_s REAL NOT NULL, azimuthal_gap_deg REAL NOT NULL,
    pick_count INTEGER NOT NULL, station_count INTEGER NOT NULL, score REAL NOT NULL, caveats TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (time_ns);
CREATE INDEX events_unpublished ON events (time_ns) WHERE published_revision < revision;

CREATE TABLE arrivals (
    pick_id TEXT PRIMARY KEY REFERENCES picks (id), event_id TEXT NOT NULL REFERENCES events (id),
    residual_s REAL NOT NULL, distance_km REAL NOT NULL, azimuth_deg REAL NOT NULL, weight REAL NOT NULL
);
CREATE INDEX arrivals_by_event ON arrivals (event_id);

CREATE TABLE stations (
    id TEXT PRIMARY KEY, latitude REAL, longitude REAL, elevation_m REAL,
    status TEXT, status_heard_ns INTEGER,
    pick_count INTEGER NOT NULL DEFAULT 0, last_pick_ns INTEGER,
    pick_heard_ns INTEGER, pick_clock_synced INTEGER
);
CREATE TABLE counts (name TEXT PRIMARY KEY, count INTEGER NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {_VERSION};
COMMIT;
"""


def open_in_memory() -> sqlite3.Connection:
    connection = _connect(":memory:")
    connection.executescript(_SCHEMA)
    return connection


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """Makes the folder if there is none, and keeps a second service out of it."""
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
    """Makes the catalogue if there is none. A commit is on the disk when it returns."""
    path = state_dir / FILE_NAME
    with explained(path):
        connection = _connect(path.resolve().as_uri())
        if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
            connection.executescript(_SCHEMA)
        _check_version(connection, path)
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
        yield connection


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
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise CentralError(f"{path} is not a shakepick catalogue: give another --state-dir")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > _VERSION:
        raise CentralError(
            f"the catalogue {path} has format {version}, and this shakepick reads {_VERSION}: upgrade it"
        )
