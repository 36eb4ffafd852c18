"""miniSEED 3. Its headers are read here, so that a large file can be read in parts. pymseed decodes it."""

from __future__ import annotations

import calendar
import importlib.util
import math
import mmap
import struct
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np

from ..chunk import NS_PER_S, Chunk
from ..errors import SourceError
from .piece import Piece, ProblemHandler, Site, one_line
from .stamps import most_drift_ns

_SIGNATURE = b"MS\x03"
_HEADER = struct.Struct("<4xIHHBBBBdI5xBHI")
_PIECE_BYTES = 2**21
_TEXT_ENCODINGS = (0, 100)  # text, and opaque bytes
_LONGEST_RECORD_S = 1e8


class _Header(NamedTuple):
    codes: tuple[str, str, str, str]
    start_ns: int
    rate_hz: float
    sample_count: int  # 0 for log messages and the like
    length: int

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(min(self.sample_count / self.rate_hz, _LONGEST_RECORD_S) * NS_PER_S)


def is_miniseed3(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def index_miniseed3(path: Path, on_problem: ProblemHandler) -> list[Piece]:
    if importlib.util.find_spec("pymseed") is None:
        raise SourceError(
            f"{path} is miniSEED 3, which needs pymseed: run `pip install pymseed` (it needs Python 3.10 or "
            "later), or convert the file to miniSEED 2"
        )
    pieces: list[Piece] = []
    block: list[tuple[int, _Header]] = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        lost_bytes = len(content)
        for offset, header in _records(content):
            lost_bytes -= header.length
            if block and offset - block[0][0] > _PIECE_BYTES:
                pieces += _pieces(path, block)
                block = []
            if header.sample_count:
                block.append((offset, header))
    pieces += _pieces(path, block)
    if lost_bytes:
        on_problem(f"{path} is damaged or cut off: {lost_bytes} bytes are not whole miniSEED 3 records")
    elif not pieces:
        on_problem(f"{path} holds text, such as a log, and no samples")
    return pieces


def _records(content: mmap.mmap) -> Iterator[tuple[int, _Header]]:
    offset = content.find(_SIGNATURE, 0)
    while offset >= 0:
        header = _read_header(content[offset : offset + _HEADER.size + 255])
        if header and offset + header.length > len(content):
            header = None
        if header:
            yield offset, header
        # A record that was cut short states a length that would skip the next one.
        stop = offset + header.length if header else offset
        is_whole = header and content[stop : stop + len(_SIGNATURE)] in (_SIGNATURE, b"")
        offset = content.find(_SIGNATURE, stop if is_whole else offset + 1)


def _read_header(head: bytes) -> _Header | None:
    if len(head) < _HEADER.size:
        return None
    nanosecond, year, day, hour, minute, second, encoding, rate, samples, *lengths = _HEADER.unpack_from(head)
    if not (1900 <= year <= 2200 and 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
        return None
    start_ns = calendar.timegm((year, 1, day, hour, minute, second)) * NS_PER_S + nanosecond
    rate_hz = -1 / rate if rate < 0 else rate  # a negative one is a period
    has_samples = 0 < rate_hz < math.inf and encoding not in _TEXT_ENCODINGS
    source_id = head[_HEADER.size : _HEADER.size + lengths[0]].decode("ascii", "ignore")
    return _Header(_codes(source_id), start_ns, rate_hz, samples * has_samples, _HEADER.size + sum(lengths))


def _codes(source_id: str) -> tuple[str, str, str, str]:
    """Of an identifier like FDSN:AM_R1234_00_E_H_Z."""
    network, station, location, *channel = [*source_id.rpartition(":")[2].split("_"), "", ""]
    return network, station, location, "".join(channel)


def _pieces(path: Path, block: list[tuple[int, _Header]]) -> Iterator[Piece]:
    records_by_site = defaultdict(list)
    for offset, header in block:
        records_by_site[Site(*header.codes[:2])].append((offset, header))
    for site, records in records_by_site.items():
        yield Piece(
            path,
            site,
            min(header.start_ns for _, header in records),
            max(header.end_ns for _, header in records),
            sum(header.sample_count for _, header in records),
            partial(_load, path, np.array([(offset, header.length) for offset, header in records], np.int64)),
        )


def _load(path: Path, places: np.ndarray, on_problem: ProblemHandler) -> list[Chunk]:
    from pymseed import MS3Record, PymseedError

    chunks, failures = [], []
    with path.open("rb") as file:
        for offset, length in places.tolist():
            file.seek(offset)
            content = file.read(length)
            try:
                record = MS3Record.parse(content, unpack_data=True)
                counts = record.np_datasamples.copy()
            except (PymseedError, ValueError) as error:
                failures.append(one_line(error))
                continue
            header = _read_header(content)
            if header and len(counts):
                chunks.append(Chunk(*header.codes, header.start_ns, header.rate_hz, counts))
    if failures:
        on_problem(f"{path}: {len(failures)} damaged records are left out ({failures[0]})")
    return _joined(chunks)


def _joined(records: list[Chunk]) -> list[Chunk]:
    """Records become one chunk for as long as their stamps agree with it."""
    runs: list[list[Chunk]] = []
    open_runs: dict[tuple[str, str, float], tuple[list[Chunk], int]] = {}  # each with its sample count
    for record in records:
        key = (record.location, record.channel, record.rate_hz)
        run, sample_count = open_runs.get(key, ([], 0))
        if not run or abs(record.start_ns - run[0].time_ns(sample_count)) > most_drift_ns(record.rate_hz):
            run, sample_count = [], 0
            runs.append(run)
        run.append(record)
        open_runs[key] = (run, sample_count + len(record.counts))
    return [replace(run[0], counts=np.concatenate([record.counts for record in run])) for run in runs]
