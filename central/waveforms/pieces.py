"""Puts pieces into the store, each sample once, and tells which are new. The caller holds the transaction."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator

from ...edge.waveform_message import Piece
from ...firmware_bridge.chunk import NS_PER_S, Chunk
from . import miniseed
from .store import LONGEST_PIECE_NS

_MAX_NEWS = 5000


def add(connection: sqlite3.Connection, piece: Piece, now_ns: int) -> bool:
    """False if all of its samples are there already. Where two pieces overlap, the first to come stands."""
    chunk = piece.chunk
    name = f"{chunk.network}.{chunk.station}".upper()
    connection.execute("INSERT OR REPLACE INTO senders VALUES (?, ?, ?)", (name, piece.sensor or "", now_ns))
    parts = [short for part in _missing(connection, name, chunk) for short in _shortened(part)]
    for part in parts:
        records = miniseed.to_records(part)
        span = part.location, part.channel, part.start_ns, part.end_ns, part.rate_hz, len(part.counts)
        connection.execute(
            "INSERT INTO pieces VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, ?)",
            (name, *span, now_ns, len(records), records),
        )
    return bool(parts)


def news(connection: sqlite3.Connection) -> list[tuple[int, str, int, int]]:
    """The number, station, start and end of the first pieces that came after `mark_seen`."""
    return connection.execute(
        "SELECT number, station_id, start_ns, end_ns FROM pieces "
        "WHERE number > coalesce((SELECT count FROM counts WHERE name = 'seen'), 0) ORDER BY number LIMIT ?",
        (_MAX_NEWS,),
    ).fetchall()


def mark_seen(connection: sqlite3.Connection, number: int) -> None:
    connection.execute("INSERT OR REPLACE INTO counts VALUES ('seen', ?)", (number,))


def _missing(connection: sqlite3.Connection, name: str, chunk: Chunk) -> Iterator[Chunk]:
    stored = connection.execute(
        "SELECT start_ns, end_ns FROM pieces WHERE station_id = ? AND start_ns BETWEEN ? AND ? "
        "AND end_ns > ? AND location = ? AND channel = ? ORDER BY start_ns",
        (
            name,
            chunk.start_ns - 2 * LONGEST_PIECE_NS,
            chunk.end_ns,
            chunk.start_ns,
            chunk.location,
            chunk.channel,
        ),
    ).fetchall()
    slack_ns = round(NS_PER_S / chunk.rate_hz / 2)  # stations round their time stamps
    first = 0
    for start_ns, end_ns in stored:
        if first < (stop := chunk.samples_before(start_ns - slack_ns)):
            yield chunk.part(first, stop)
        first = max(first, chunk.samples_before(end_ns - slack_ns))
    if first < len(chunk.counts):
        yield chunk.part(first)


def _shortened(chunk: Chunk) -> Iterator[Chunk]:
    size = int(chunk.rate_hz * LONGEST_PIECE_NS / NS_PER_S)
    return (chunk.part(first, first + size) for first in range(0, len(chunk.counts), size))
