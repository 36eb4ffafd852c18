"""A recorded Datacast: a text file with one datagram on each line."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator

from ..chunk import Chunk
from .chunker import DatagramChunker
from .datagram import MAX_DATAGRAM_BYTES, Datagram, parse_datagram


def is_datacast_text(path: Path) -> bool:
    """Whether a datagram is among the file's first lines."""
    if not path.is_file():
        return False
    return any(datagram for _, datagram in zip(range(20), _lines(path)))


def read_datacast_text(path: Path, network: str, station: str) -> Iterator[Chunk]:
    """Chunks in the order of the lines. The file names no station, so the caller does."""
    chunker = DatagramChunker(network, station)
    for datagram in _lines(path):
        if datagram is not None:
            yield from chunker.add(datagram)


def _lines(path: Path) -> Iterator[Datagram | None]:
    with path.open("rb") as file:
        is_utf16 = file.read(2) in (b"\xff\xfe", b"\xfe\xff")  # as PowerShell redirects output
    with path.open(encoding="utf-16" if is_utf16 else "utf-8-sig", errors="replace") as text:
        for line in iter(lambda: text.readline(MAX_DATAGRAM_BYTES), ""):
            yield parse_datagram(line.encode())
