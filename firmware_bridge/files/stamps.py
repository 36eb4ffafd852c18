"""Keeping to the time stamps of miniSEED's records.

ObsPy joins records that nearly follow on, and then knows only the first stamp. A sampler that runs a little
slow, or a leap second, would leave the later samples at the wrong time.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator

import numpy as np

from ..chunk import NS_PER_S, Chunk
from .miniseed_records import Records

_SEARCHED_RECORDS = 256


def most_drift_ns(rate_hz: float) -> float:
    """How far a stamp may be off its chunk's time: above its rounding, and below the picker's least gap."""
    return max(2.5e6, 0.25 * NS_PER_S / rate_hz)


class Stamps:
    """Give it each trace that ObsPy has made of `content`, in ObsPy's order."""

    def __init__(self, content: bytes) -> None:
        records = Records(content)
        headers = records.headers
        self._starts_ns, self._sample_counts = records.starts_ns(), headers["sample_count"].astype(np.int64)
        self._rows_by_key: dict[tuple[str, ...], np.ndarray] = {}
        for codes, rows in records.grouped(("network", "station", "location", "channel", "quality")):
            self._rows_by_key[codes] = rows[self._sample_counts[rows] > 0]

    def cut(self, chunk: Chunk, quality: str) -> list[Chunk]:
        """The chunk, begun anew wherever its records' stamps have moved away from it."""
        key = (chunk.network, chunk.station, chunk.location, chunk.channel, quality)
        rows = self._rows_by_key.pop(key, np.empty(0, int))
        stops = np.cumsum(self._sample_counts[rows])
        used = int(np.searchsorted(stops, len(chunk.counts))) + 1
        if used > len(rows) or stops[used - 1] != len(chunk.counts):
            return [chunk]  # ObsPy has left out a damaged record, so its samples cannot be matched to stamps
        self._rows_by_key[key] = rows[used:]
        firsts = np.r_[0, stops[: used - 1]]
        since_first_ns = self._starts_ns[rows[:used]] - self._starts_ns[rows[0]]
        drifts_ns = since_first_ns - firsts * (NS_PER_S / chunk.rate_hz)
        cuts = list(_departures(drifts_ns, most_drift_ns(chunk.rate_hz)))
        return [
            replace(chunk.part(int(firsts[cut]), stop), start_ns=chunk.start_ns + int(since_first_ns[cut]))
            for cut, stop in zip(cuts, [*firsts[cuts[1:]].tolist(), None])
        ]


def _departures(values: np.ndarray, limit: float) -> Iterator[int]:
    """0, and then each index whose value is over `limit` from that of the index last given."""
    given, first = 0, 1
    yield given
    while first < len(values):
        is_far = np.abs(values[first : first + _SEARCHED_RECORDS] - values[given]) > limit
        if is_far.any():
            given = first + int(is_far.argmax())
            yield given
            first = given + 1
        else:
            first += _SEARCHED_RECORDS
