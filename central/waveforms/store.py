"""The store of cuttings: miniSEED records and their index, in one SQLite file beside the catalogue."""

from __future__ import annotations

import itertools
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..catalogue.database import ALL_TIME_NS
from ..errors import CentralError
from . import miniseed
from .source import joined

FILE_NAME = "waveforms.sqlite"
LONGEST_PIECE_NS = 60 * NS_PER_S  # so that an index of start times also finds what overlaps a span
COUNT_NAMES = ("pieces", "repeated_pieces", "rejected_pieces")
SIZE_QUERY = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
_FORMAT = 1
_BUSY_TIMEOUT_S = 60.0

# A piece's `worth` is null until the catalogue has been asked whether it belongs to an event.
_SCHEMA = f"""
PRAGMA page_size = 16384;
PRAGMA auto_vacuum = FULL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS pieces (
    number INTEGER PRIMARY KEY AUTOINCREMENT, station_id TEXT NOT NULL, location TEXT NOT NULL,
    channel TEXT NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL, rate_hz REAL NOT NULL,
    sample_count INTEGER NOT NULL, received_ns INTEGER NOT NULL, bytes INTEGER NOT NULL, worth REAL,
    records BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS pieces_by_station ON pieces (station_id, start_ns);
CREATE INDEX IF NOT EXISTS pieces_by_worth ON pieces (worth, received_ns, station_id, bytes);
CREATE TABLE IF NOT EXISTS senders (
    station_id TEXT PRIMARY KEY, sensor TEXT NOT NULL, heard_ns INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS counts (name TEXT PRIMARY KEY, count INTEGER NOT NULL);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""
_MATCHING = (
    "FROM pieces WHERE station_id = ? AND start_ns > ? AND start_ns < ? AND end_ns > ? "
    "AND location GLOB ? AND channel GLOB ? ORDER BY location, channel, start_ns"
)


class Span(NamedTuple):
    """A stretch of one channel that is stored without a gap."""

    location: str
    channel: str
    start_ns: int
    end_ns: int
    rate_hz: float


class Sender(NamedTuple):
    sensor: str  # the model that the station names, if any
    heard_ns: int  # when its last piece came


class WaveformStore:
    """Reads the store. Each call has a connection of its own, so any thread or process may call at any time.

    `station_id` is NET.STA in upper case. `location` and `channel` may hold * and ?. Spans omit their ends.
    """

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME

    def read(
        self, station_id: str, start_ns: int, end_ns: int, location: str = "*", channel: str = "*"
    ) -> list[Chunk]:
        """The samples, as gapless runs in order of channel and time."""
        columns = "location, channel, start_ns, rate_hz, sample_count, records"
        rows = self._matching(columns, station_id, start_ns, end_ns, location, channel)
        network, station = station_id.split(".")
        chunks = []
        for codes, group in itertools.groupby(rows, key=lambda row: row[:2]):
            _, _, starts_ns, rates_hz, sample_counts, records = zip(*group, strict=True)
            samples = np.split(miniseed.samples_of(records), np.cumsum(sample_counts)[:-1])
            for each in zip(starts_ns, rates_hz, samples, strict=True):
                chunks.append(Chunk(network, station, codes[0], codes[1], *each))
        return joined(chunks, start_ns, end_ns)

    def spans(
        self,
        station_id: str,
        start_ns: int = ALL_TIME_NS[0],
        end_ns: int = ALL_TIME_NS[1],
        location: str = "*",
        channel: str = "*",
    ) -> list[Span]:
        """What there is to read, in order of channel and time, without decoding it."""
        spans: list[Span] = []
        for row in self._matching(", ".join(Span._fields), station_id, start_ns, end_ns, location, channel):
            span = Span(row[0], row[1], max(row[2], start_ns), min(row[3], end_ns), row[4])
            if spans and _continues(spans[-1], span):
                spans[-1] = spans[-1]._replace(end_ns=span.end_ns)
            else:
                spans.append(span)
        return spans

    def stamp(self, station_id: str, start_ns: int, end_ns: int) -> tuple[int, ...]:
        """It changes whenever a piece in the span comes or goes."""
        return tuple(number for (number,) in self._matching("number", station_id, start_ns, end_ns, "*", "*"))

    def senders(self) -> dict[str, Sender]:
        """Every station that has sent a cutting."""
        return {
            name: Sender(*rest) for name, *rest in self._rows("SELECT * FROM senders ORDER BY station_id")
        }

    def sensor(self, station_id: str) -> str:
        rows = self._rows("SELECT sensor FROM senders WHERE station_id = ?", station_id)
        return rows[0][0] if rows else ""

    def counts(self) -> dict[str, int]:
        """What became of the messages, and the size of the store in `bytes`."""
        counted = dict(self._rows("SELECT name, count FROM counts"))
        size = self._rows(SIZE_QUERY)
        return {name: counted.get(name, 0) for name in COUNT_NAMES} | {"bytes": size[0][0] if size else 0}

    def _matching(
        self, columns: str, station_id: str, start_ns: int, end_ns: int, *codes: str
    ) -> list[tuple]:
        earliest_ns = max(start_ns - 2 * LONGEST_PIECE_NS, ALL_TIME_NS[0])
        return self._rows(f"SELECT {columns} {_MATCHING}", station_id, earliest_ns, end_ns, start_ns, *codes)

    def _rows(self, query: str, *values: object) -> list[tuple]:
        """A store that has not been made is empty."""
        if not self.path.is_file():
            return []
        with explained(self.path), closing(_connect(self.path, "ro")) as connection:
            return connection.execute(query, values).fetchall() if _version(connection, self.path) else []


def open_for_writing(state_dir: Path) -> sqlite3.Connection:
    """Makes the store if there is none. A commit is on the disk when it returns."""
    path = state_dir / FILE_NAME
    with explained(path):
        connection = _connect(path, "rwc")
        if not _version(connection, path):
            connection.executescript(_SCHEMA)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA wal_autocheckpoint = 250")
        connection.execute("PRAGMA journal_size_limit = 4000000")
    return connection


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise CentralError(
            f"cannot use the cuttings in {path} ({error}): check its permissions and the free space on its "
            "disk, and if it is damaged, move it away while the service is stopped"
        ) from error


def _continues(last: Span, span: Span) -> bool:
    is_alike = (last.location, last.channel, last.rate_hz) == (span.location, span.channel, span.rate_hz)
    return is_alike and abs(span.start_ns - last.end_ns) <= NS_PER_S / span.rate_hz / 2


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_TIMEOUT_S, isolation_level=None)


def _version(connection: sqlite3.Connection, path: Path) -> int:
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > _FORMAT:
        raise CentralError(f"{path} has format {version}, and this shakepick reads {_FORMAT}: upgrade it")
    return version
