"""A recorded Datacast, one datagram on each line. Such a file is loaded whole."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Iterator

import numpy as np

from ..chunk import Chunk
from ..datacast.recording import read_datacast_text
from ..errors import SourceError
from .piece import Piece, ProblemHandler, Site

# Datagrams name no station.
_SITE = Site("XX", "SHAKE")
_MAX_JOINED_DATAGRAMS = 2400


def index_datacast_text(path: Path) -> Iterator[Piece]:
    chunks = _joined_chunks(path)
    if not chunks:
        raise SourceError(f"{path} has too few datagrams to tell their sampling rate")
    yield Piece(
        path,
        _SITE,
        min(chunk.start_ns for chunk in chunks),
        max(chunk.end_ns for chunk in chunks),
        sum(len(chunk.counts) for chunk in chunks),
        partial(_load, path),
    )


def _load(path: Path, on_problem: ProblemHandler) -> list[Chunk]:
    return _joined_chunks(path)


def _joined_chunks(path: Path) -> list[Chunk]:
    """Datagrams that follow on exactly become one chunk, which takes far less memory and time."""
    joined: list[Chunk] = []
    runs: dict[str, list[Chunk]] = {}
    for chunk in read_datacast_text(path, *_SITE):
        run = runs.setdefault(chunk.channel, [])
        follows_on = run and (run[-1].end_ns, run[-1].rate_hz) == (chunk.start_ns, chunk.rate_hz)
        if run and (not follows_on or len(run) == _MAX_JOINED_DATAGRAMS):
            joined.append(_join(run))
            run.clear()
        run.append(chunk)
    return joined + [_join(run) for run in runs.values()]


def _join(run: list[Chunk]) -> Chunk:
    return replace(run[0], counts=np.concatenate([chunk.counts for chunk in run]))
