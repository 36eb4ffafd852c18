"""Recordings as chunks: files, folders, globs and SDS archives, in any format that ObsPy reads."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Iterable, Iterator

from ..chunk import Chunk
from ..datacast.recording import is_datacast_text
from ..errors import SourceError
from .datacast_text import index_datacast_text
from .finding import find_files
from .miniseed import index_miniseed, is_miniseed
from .miniseed3 import index_miniseed3, is_miniseed3
from .obspy_formats import index_with_obspy
from .ordering import chunks_in_order
from .piece import ALL_TIME, Period, Piece, ProblemHandler

_log = logging.getLogger(__name__)


def read_chunks(
    paths: Iterable[str | Path], period: Period = ALL_TIME, on_problem: ProblemHandler = _log.warning
) -> Iterator[Chunk]:
    """Every station's chunks by start time, each of at most ten minutes.

    What cannot be read goes to `on_problem`. Raises SourceError at once if nothing can.
    """
    problems: list[str] = []
    files = find_files(paths, period, problems.append)
    pieces = [piece for file in files for piece in index_file(file, period, problems.append)]
    if not pieces:
        raise SourceError("; ".join(problems[:3]) or "the files hold no samples of the chosen period")
    for problem in problems:
        on_problem(problem)
    return chunks_in_order(pieces, period, on_problem)


def index_file(path: Path, period: Period, on_problem: ProblemHandler) -> list[Piece]:
    """The pieces of a file that may have samples in the period."""
    try:
        if path.exists() and not path.is_file():
            raise SourceError(f"{path} is not a regular file: save the data to a file first")
        if not path.stat().st_size:
            raise SourceError(f"{path} is empty")
        pieces: Iterable[Piece]
        if is_miniseed3(path):
            pieces = index_miniseed3(path, on_problem)
        elif is_miniseed(path):
            pieces = index_miniseed(path, on_problem)
        else:
            pieces = index_datacast_text(path) if is_datacast_text(path) else index_with_obspy(path)
        return [piece for piece in pieces if period.overlaps(piece.start_ns, piece.end_ns)]
    except SourceError as error:
        on_problem(str(error))
    except OSError as error:
        on_problem(f"{path} cannot be read: {error.strerror}")
    return []
