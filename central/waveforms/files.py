"""Recorded files in the place of the store."""

from __future__ import annotations

import functools
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...edge.pick import Pick
from ...firmware_bridge.chunk import Chunk
from ...firmware_bridge.errors import SourceError
from ...firmware_bridge.files.finding import find_files
from ...firmware_bridge.files.piece import Period, Piece
from ...firmware_bridge.files.reader import index_file
from ..errors import CentralError
from ..inputs.codes import some_of
from .source import LEAD_NS, LONGEST_NS, joined

_CACHED_PIECES = 32

logger = logging.getLogger(__name__)


class WaveformFiles:
    """Whatever `scan` reads. Only the headers are read at first."""

    def __init__(self, paths: Iterable[Path], picks: Sequence[Pick]) -> None:
        times_ns = [pick.time_ns for pick in picks]
        period = Period(min(times_ns) - LEAD_NS, max(times_ns) + 2 * LONGEST_NS)
        problems: list[str] = []
        self._pieces: dict[str, list[Piece]] = defaultdict(list)  # by station code
        for file in find_files(paths, period, problems.append):
            for piece in index_file(file, period, problems.append):
                self._pieces[piece.site.station.upper()].append(piece)
        if not self._pieces:
            causes = "; ".join(problems[:3]) or "they are not from the time of the picks"
            raise CentralError(f"--waveforms has no samples to use: {causes}")
        if unrecorded := sorted({pick.station.upper() for pick in picks} - self._pieces.keys()):
            problems.append(f"--waveforms has no samples of {some_of(unrecorded)}")
        for problem in problems:
            logger.warning("%s", problem)
        self._load = functools.lru_cache(_CACHED_PIECES)(_load)

    def read(self, station_id: str, start_ns: int, end_ns: int) -> list[Chunk]:
        """A missing network code, on either side, matches any."""
        network, code = station_id.split(".")
        wanted = Period(start_ns, end_ns)
        pieces = [
            piece
            for piece in self._pieces.get(code, ())
            if wanted.overlaps(piece.start_ns, piece.end_ns)
            and (not network or piece.site.network.upper() in (network, ""))
        ]
        return joined((chunk for piece in pieces for chunk in self._load(piece)), start_ns, end_ns)

    def sensor(self, station_id: str) -> str:
        return ""


def _load(piece: Piece) -> list[Chunk]:
    try:
        return piece.load(logger.warning)
    except (SourceError, OSError) as error:
        logger.warning("%s", error)
        return []
