"""ObsPy's traces as chunks."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Iterable

import numpy as np

from ..chunk import Chunk
from .piece import Site
from .stamps import Stamps

# By format: the headers' names for the angle from straight up, and for the one from north.
_ANGLE_NAMES = {"sac": ("cmpinc", "cmpaz"), "gse2": ("vang", "hang")}


def chunks_of(stream: Iterable[Any], miniseed: bytes | None = None) -> list[Chunk]:
    """The traces that hold samples, without copying them. `miniseed` is what they were read from."""
    stamps, chunks = Stamps(miniseed) if miniseed else None, []
    for trace in stream:
        header, counts = trace.stats, trace.data
        if not len(counts) or counts.dtype.kind not in "iuf" or not has_rate(header):
            continue
        inclination_deg, azimuth_deg = _angles_deg(header)
        channel = _plain(header.channel) or _direction(inclination_deg, azimuth_deg)
        codes = (*site_of(header), _plain(header.location), channel)
        chunk = Chunk(*codes, header.starttime.ns, header.sampling_rate, counts, inclination_deg)
        chunks += stamps.cut(chunk, header.mseed.dataquality) if stamps else _unmasked(chunk)
    return chunks


def site_of(header: Any) -> Site:
    return Site(_plain(header.network), _plain(header.station))


def has_rate(header: Any) -> bool:
    return 0 < header.sampling_rate < math.inf


def _plain(code: str) -> str:
    """Older formats pad their codes, as in "S Z", and a pick's codes can hold no spaces."""
    return code.replace(" ", "").replace("\0", "")


def _angles_deg(header: Any) -> tuple[float | None, float | None]:
    for file_format, names in _ANGLE_NAMES.items():
        inclination, azimuth = (header.get(file_format, {}).get(name) for name in names)
        if inclination is not None and 0 <= inclination <= 180:  # negative means unknown
            return float(inclination), float(azimuth) if azimuth is not None and azimuth >= 0 else None
    return None, None


def _direction(inclination_deg: float | None, azimuth_deg: float | None) -> str:
    """A code for a channel that has none, so that a sensor's three can be told apart."""
    if inclination_deg is None:
        return ""
    if not 45 < inclination_deg < 135:
        return "Z"
    return "E" if 45 <= (azimuth_deg or 0) % 180 < 135 else "N"


def _unmasked(chunk: Chunk) -> list[Chunk]:
    """ObsPy's `merge` masks gaps."""
    if not isinstance(chunk.counts, np.ma.MaskedArray):
        return [chunk]
    plain = replace(chunk, counts=chunk.counts.data)
    return [plain.part(int(span.start), int(span.stop)) for span in np.ma.clump_unmasked(chunk.counts)]
