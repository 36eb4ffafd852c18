"""Every other format that ObsPy reads. Such a file is loaded whole."""

from __future__ import annotations

import glob
import math
import warnings
from collections import defaultdict
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Iterator

from ..chunk import Chunk
from ..errors import SourceError
from .piece import Piece, ProblemHandler, Site

_MAX_CAUSE_CHARACTERS = 200


def index_with_obspy(path: Path) -> Iterator[Piece]:
    headers_by_site = defaultdict(list)
    for trace in _read(path, headonly=True):
        if trace.stats.npts and _has_rate(trace.stats):
            headers_by_site[_site(trace.stats)].append(trace.stats)
    if not headers_by_site:
        raise SourceError(f"{path} holds no samples")
    for site, headers in headers_by_site.items():
        yield Piece(
            path,
            site,
            min(header.starttime.ns for header in headers),
            max((header.endtime + header.delta).ns for header in headers),
            sum(header.npts for header in headers),
            partial(_load, path, site, len(headers_by_site) > 1),
        )


def chunks_of(stream: Any) -> list[Chunk]:
    """The traces of an ObsPy stream that hold samples, without copying them."""
    return [
        Chunk(
            *_site(header), header.location, header.channel, header.starttime.ns, header.sampling_rate, counts
        )
        for header, counts in ((trace.stats, trace.data) for trace in stream)
        if len(counts) and counts.dtype.kind in "iuf" and _has_rate(header)
    ]


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collects ObsPy's doubts about a file, which it would print without the file's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield caught


def one_line(cause: object) -> str:
    text = "".join(character if character.isprintable() else " " for character in str(cause))
    return " ".join(text.split())[:_MAX_CAUSE_CHARACTERS] or type(cause).__name__


def _site(header: Any) -> Site:
    return Site(header.network, header.station)


def _has_rate(header: Any) -> bool:
    return 0 < header.sampling_rate < math.inf


def _read(path: Path, headonly: bool = False) -> Any:
    import obspy

    try:
        with caught_warnings():
            return obspy.read(glob.escape(str(path)), headonly=headonly)
    except Exception as error:
        if isinstance(error, TypeError) and "Unknown format" in str(error):
            raise SourceError(f"{path} is in no waveform format that ObsPy reads") from error
        raise SourceError(f"{path} cannot be read: {one_line(error)}") from error


@lru_cache(maxsize=1)
def _read_shared(path: Path, modified_ns: int) -> list[Chunk]:
    """A file of many stations is read once, not once for each."""
    return chunks_of(_read(path))


def _load(path: Path, site: Site, is_shared: bool, on_problem: ProblemHandler) -> list[Chunk]:
    chunks = _read_shared(path, path.stat().st_mtime_ns) if is_shared else chunks_of(_read(path))
    return [chunk for chunk in chunks if (chunk.network, chunk.station) == site]
