"""miniSEED and full SEED, read a block at a time so that a file's size does not matter."""

from __future__ import annotations

import io
import re
from functools import partial
from pathlib import Path
from typing import Iterator

import numpy as np

from ..chunk import Chunk
from .finding import is_in_sds_archive
from .miniseed_records import HEADER_BYTES, Records
from .obspy_formats import caught_warnings
from .piece import Piece, ProblemHandler, Site, one_line
from .traces import chunks_of

_BLOCK_BYTES = 2**21  # twice the longest record
_SEED_VOLUME = re.compile(rb"\d{6}V ")
_SNIFFED_BYTES = 2**14


def is_miniseed(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    offsets = Records(head).offsets
    # A tar archive's first member may be miniSEED while the others are not.
    return bool(_SEED_VOLUME.match(head)) or (len(offsets) > 0 and head[257:262] != b"ustar")


def index_miniseed(path: Path, on_problem: ProblemHandler) -> Iterator[Piece]:
    position = record_bytes = piece_count = 0
    with path.open("rb") as file:
        is_volume = bool(_SEED_VOLUME.match(file.read(8)))
        while True:
            file.seek(position)
            block = file.read(_BLOCK_BYTES)
            records = Records(block)
            whole = np.flatnonzero(records.lengths <= records.rooms)
            record_bytes += int(records.lengths[whole].sum())
            for piece in _pieces(path, position, records, whole):
                piece_count += 1
                yield piece
            if len(block) < _BLOCK_BYTES:
                break
            position += _bytes_done(records)
    lost_bytes = position + len(block) - record_bytes
    if not record_bytes:
        on_problem(f"{path} has no whole miniSEED record: it is cut off, or holds station metadata alone")
    elif lost_bytes and not is_volume:
        on_problem(
            f"{path} is damaged or cut off: {lost_bytes} bytes are not whole records; the rest is used"
        )
    elif not piece_count and not is_in_sds_archive(path):  # where logs are to be expected
        on_problem(f"{path} holds text, such as a log, or other records with no samples")


def _bytes_done(records: Records) -> int:
    """Where the next block begins: at a record or header that this block's end cuts, or after the last."""
    if not len(records.offsets):
        return _BLOCK_BYTES - HEADER_BYTES
    last_start, last_end = int(records.offsets[-1]), int(records.offsets[-1] + records.lengths[-1])
    return last_start if last_end > _BLOCK_BYTES else max(last_end, _BLOCK_BYTES - HEADER_BYTES)


def _pieces(path: Path, position: int, records: Records, whole: np.ndarray) -> Iterator[Piece]:
    headers = records.headers
    # Log messages and the like have no sampling rate.
    has_samples = np.zeros(len(headers), bool)
    has_samples[whole] = (headers["sample_count"][whole] > 0) & (headers["rate_factor"][whole] != 0)
    starts_ns, ends_ns = records.time_bounds_ns()
    for codes, site_rows in records.grouped(Site._fields):
        rows = site_rows[has_samples[site_rows]]
        if not len(rows):
            continue
        yield Piece(
            path,
            Site(*codes),
            int(starts_ns[rows].min()),
            int(ends_ns[rows].max()),
            int(headers["sample_count"][rows].sum()),
            partial(_load, path, position, _spans(records.offsets[rows], records.lengths[rows])),
        )


def _spans(offsets: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Rows of first byte and stop byte, with records that touch joined."""
    stops = offsets + lengths
    apart = offsets[1:] != stops[:-1]
    return np.column_stack((offsets[np.r_[True, apart]], stops[np.r_[apart, True]])).astype(np.int32)


def _load(path: Path, position: int, spans: np.ndarray, on_problem: ProblemHandler) -> list[Chunk]:
    parts = []
    with path.open("rb") as file:
        for first, stop in spans.tolist():
            file.seek(position + first)
            parts.append(file.read(stop - first))
    failures: list[str] = []
    with caught_warnings() as doubts:
        chunks = _decode(b"".join(parts), failures)
    if failures:
        on_problem(f"{path}: {len(failures)} damaged records are left out ({failures[0]})")
    elif doubts:
        on_problem(f"{path}: {one_line(doubts[0].message)}")
    elif not chunks:
        on_problem(f"{path} holds text, such as a log, in place of samples: its records' encoding is ASCII")
    return chunks


def _decode(content: bytes, failures: list[str]) -> list[Chunk]:
    """One bad record fails all that are decoded with it, so halve them until it stands alone."""
    # ObsPy's plug-in entry point: `obspy.read` would look it up again for every block.
    from obspy.io.mseed.core import _read_mseed

    try:
        return chunks_of(_read_mseed(io.BytesIO(content)), content)
    except Exception as error:  # noqa: BLE001 (ObsPy raises plain Exception)
        offsets = Records(content).offsets
        if len(offsets) < 2:
            failures.append(one_line(error))
            return []
    middle = offsets[len(offsets) // 2]
    return _decode(content[:middle], failures) + _decode(content[middle:], failures)
