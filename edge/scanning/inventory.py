"""What the given paths hold, site by site."""

from __future__ import annotations

import logging
from collections import defaultdict
from pathlib import Path
from typing import Sequence

from ...firmware_bridge.files.finding import find_files
from ...firmware_bridge.files.piece import ALL_TIME, Period, Piece, Site
from ...firmware_bridge.files.reader import index_file
from ..errors import StationError
from .progress import Progress

_log = logging.getLogger(__name__)


def index_sites(paths: Sequence[str | Path], period: Period, context: Period) -> dict[Site, list[Piece]]:
    """The sites with data in `period`, by code, and their pieces in the wider `context`."""
    files = find_files(paths, context, _log.warning)
    pieces_by_site = defaultdict(list)
    with Progress(f"reading the headers of {len(files)} files", len(files)) as progress:

        def warn(problem: str) -> None:
            progress.clear()
            _log.warning(problem)

        for done, file in enumerate(files):
            progress.show(done)
            for piece in index_file(file, context, warn):
                pieces_by_site[piece.site].append(piece)
    sites = {
        site: pieces
        for site, pieces in sorted(pieces_by_site.items())
        if any(period.overlaps(piece.start_ns, piece.end_ns) for piece in pieces)
    }
    if not sites:
        where = "" if period == ALL_TIME else " between --start and --end (times are UTC)"
        raise StationError(f"found no waveforms{where}: give files, folders or globs that ObsPy can read")
    return sites
