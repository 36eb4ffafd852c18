"""One station's recording, to replay or to pick as if it were live."""

from __future__ import annotations

import dataclasses
import time
from pathlib import Path
from typing import Iterator

from .chunk import Chunk
from .datacast.recording import is_datacast_text, read_datacast_text
from .errors import SourceError
from .files.finding import find_files
from .files.ordering import MAX_CHUNK_S, chunks_in_order
from .files.piece import ALL_TIME, Piece, ProblemHandler
from .files.reader import index_file
from .live_source import LiveSource, OnNotice

_LIVE_CHUNK_S = 5


def read_station(
    path: str, station_id: str | None, on_problem: ProblemHandler, chunk_s: int = MAX_CHUNK_S
) -> Iterator[Chunk]:
    """The chunks of a recording's only station, or of `station_id` (NET.STA[.LOC]) among several."""
    if is_datacast_text(Path(path)):
        return read_datacast_text(Path(path), "", "")
    pieces = _index(path, on_problem)
    chosen = [piece for piece in pieces if station_id in (str(piece.site), ".".join(piece.site[:2]))]
    sites = sorted({piece.site for piece in chosen or pieces})
    if len({site[:2] for site in sites}) > 1:
        names = ", ".join(".".join(site[:2]) for site in sites[:20])
        raise SourceError(f"{path} holds several stations: choose one of {names} with --station")
    if len(sites) > 1:
        on_problem(f"{path} holds several sensors of one station: using {sites[0]}")
    own = [piece for piece in pieces if piece.site == sites[0]]
    return chunks_in_order(own, ALL_TIME, on_problem, chunk_s=chunk_s)


def only_station(path: str) -> str | None:
    """The `NET.STA` of a recording that names exactly one."""
    if is_datacast_text(Path(path)):
        return None
    stations = {".".join(piece.site[:2]) for piece in _index(path, lambda _: None)}
    return stations.pop() if len(stations) == 1 else None


def _index(path: str, on_problem: ProblemHandler) -> list[Piece]:
    problems: list[str] = []
    files = find_files([path], ALL_TIME, problems.append)
    pieces = [piece for file in files for piece in index_file(file, ALL_TIME, problems.append)]
    if not pieces:
        raise SourceError("; ".join(problems[:3]) or f"{path} holds no samples")
    for problem in problems:
        on_problem(problem)
    return pieces


class RecordedSource(LiveSource):
    """Reads as fast as the picker goes, under the station's own codes, and then is finished."""

    def __init__(self, path: str, network: str, station: str, on_notice: OnNotice) -> None:
        self._path = path
        self._network, self._station = network, station
        self._on_notice = on_notice
        self._chunks: Iterator[Chunk] = iter(())

    @property
    def advice(self) -> str:
        return f"check that {self._path} holds seismic samples"

    def open(self, bookmark: str | None = None) -> None:
        station_id = f"{self._network}.{self._station}"
        self._chunks = read_station(
            self._path, station_id, lambda text: self._on_notice("source", text), _LIVE_CHUNK_S
        )

    def read(self, timeout_s: float) -> list[Chunk]:
        chunk = next(self._chunks, None)
        if chunk is not None:
            return [dataclasses.replace(chunk, network=self._network, station=self._station)]
        if self.finished:
            time.sleep(timeout_s)
        self.finished = True
        return []

    def close(self) -> None:
        self._chunks = iter(())
