"""Every other format that ObsPy reads. Such a file is loaded whole."""

from __future__ import annotations

import glob
import warnings
from collections import defaultdict
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Callable, Iterator

from ..chunk import Chunk
from ..errors import SourceError
from .miniseed3 import is_miniseed3
from .piece import Piece, ProblemHandler, Site, one_line
from .traces import chunks_of, has_rate, site_of


def index_with_obspy(path: Path) -> Iterator[Piece]:
    headers_by_site = defaultdict(list)
    for header in _read(path, _headers):
        if header.npts and has_rate(header):
            headers_by_site[site_of(header)].append(header)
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


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collects ObsPy's doubts about a file, which it would print without the file's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield caught


def _read(path: Path, read_one: Callable[[str], list[Any]]) -> list[Any]:
    """What `read_one` gives for the file, or for each file that is packed in it."""
    from obspy.core.util.decorator import uncompress_file

    try:
        with caught_warnings():
            return uncompress_file(read_one)(str(path))
    except Exception as error:
        if isinstance(error, TypeError) and "Unknown format" in str(error):
            raise SourceError(f"{path} is in no waveform format that ObsPy reads") from error
        raise SourceError(f"{path} cannot be read: {one_line(error)}") from error


def _headers(name: str) -> list[Any]:
    import obspy

    if is_miniseed3(Path(name)):
        raise SourceError("it holds packed miniSEED 3, so unpack it first")
    return [trace.stats for trace in obspy.read(glob.escape(name), headonly=True)]


def _chunks(name: str) -> list[Chunk]:
    import obspy

    stream = obspy.read(glob.escape(name))
    is_miniseed = all("mseed" in trace.stats for trace in stream)
    return chunks_of(stream, Path(name).read_bytes() if is_miniseed else None)


@lru_cache(maxsize=1)
def _read_shared(path: Path, modified_ns: int) -> list[Chunk]:
    """A file of many stations is read once, not once for each."""
    return _read(path, _chunks)


def _load(path: Path, site: Site, is_shared: bool, on_problem: ProblemHandler) -> list[Chunk]:
    chunks = _read_shared(path, path.stat().st_mtime_ns) if is_shared else _read(path, _chunks)
    return [chunk for chunk in chunks if (chunk.network, chunk.station) == site]
