"""Finds the records in a block of miniSEED 2 and reads their fixed headers, all at once in numpy.

ObsPy decodes the samples. It cannot say where records lie, which is what lets a large file be read in parts.
"""

from __future__ import annotations

from typing import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..chunk import NS_PER_S

HEADER_BYTES = 48
MIN_RECORD_BYTES = 128
_CODE_BYTES = slice(8, 20)
_LENGTH_BLOCKETTE = 1000
_MAX_BLOCKETTES = 8
_CORRECTION_APPLIED = 0x02
_NS_PER_TICK = 100_000
_HEADER = np.dtype(
    [
        ("sequence", "u1", 6),
        ("quality", "S1"),
        ("reserved", "u1"),
        ("station", "S5"),
        ("location", "S2"),
        ("channel", "S3"),
        ("network", "S2"),
        ("year", ">u2"),
        ("day", ">u2"),
        ("hour", "u1"),
        ("minute", "u1"),
        ("second", "u1"),
        ("unused", "u1"),
        ("ticks", ">u2"),
        ("sample_count", ">u2"),
        ("rate_factor", ">i2"),
        ("rate_multiplier", ">i2"),
        ("flags", "u1", 4),
        ("correction_ticks", ">i4"),
        ("data_offset", ">u2"),
        ("blockette_offset", ">u2"),
    ]
)


def _byte_set(members: bytes) -> np.ndarray:
    return np.isin(np.arange(256), list(members))


_IS_QUALITY = _byte_set(b"DRQM")
_IS_SEQUENCE = _byte_set(b"0123456789 \0")
_IS_CODE = _byte_set(bytes([0, *range(32, 127)]))
_IS_BLANK = _byte_set(b" \0")


class Records:
    """The records that begin in `block`, in order. Attributes are arrays with an item for each."""

    def __init__(self, block: bytes) -> None:
        self._bytes = np.frombuffer(block, np.uint8)
        qualities = self._bytes[6 : max(len(block) - HEADER_BYTES + 7, 0)]
        self._read(np.flatnonzero(_IS_QUALITY[qualities[::MIN_RECORD_BYTES]]) * MIN_RECORD_BYTES)
        edges = np.concatenate(([0], self.offsets + self.lengths))
        if (edges[:-1] != self.offsets).any() or edges[-1] < len(block):
            # Junk or a cut-off record has moved the later ones off the grid.
            self._read(np.flatnonzero(_IS_QUALITY[qualities]))

    def starts_ns(self) -> np.ndarray:
        """The stamps, to 0.1 ms, with any correction that the digitizer has left to the reader."""
        is_left = self.headers["flags"][:, 0] & _CORRECTION_APPLIED == 0
        return self._stamps_ns() + is_left * self.headers["correction_ticks"].astype(np.int64) * _NS_PER_TICK

    def grouped(self, names: Sequence[str]) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
        """Each set of values that these codes of the headers take, and the rows that have it."""
        codes = np.empty(len(self.headers), [(name, self.headers.dtype[name]) for name in names])
        for name in names:
            codes[name] = self.headers[name]
        _, firsts, groups = np.unique(
            codes.view(f"S{codes.itemsize}"), return_index=True, return_inverse=True
        )
        for group, first in enumerate(firsts):
            texts = (code.decode("ascii", "ignore").replace(" ", "") for code in codes[first].item())
            yield tuple(texts), np.flatnonzero(groups == group)

    def time_bounds_ns(self) -> tuple[np.ndarray, np.ndarray]:
        """Times before each record's first sample and after its last, whatever corrections apply."""
        headers, start_ns = self.headers, self._stamps_ns()
        margin_ns = (np.abs(headers["correction_ticks"].astype(np.int64)) + 1) * _NS_PER_TICK
        rate_hz = _rate_part(headers["rate_factor"]) * _rate_part(headers["rate_multiplier"])
        # A blockette may hold a more exact rate than the header's.
        duration_s = np.minimum(1.1 * headers["sample_count"] / rate_hz, 1e8)
        return start_ns - margin_ns, start_ns + (duration_s * NS_PER_S).astype(np.int64) + margin_ns

    def _stamps_ns(self) -> np.ndarray:
        headers = self.headers
        day = (headers["year"].astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64)
        hour = (day + headers["day"] - 1) * 24 + headers["hour"]
        second = (hour * 60 + headers["minute"]) * 60 + headers["second"]
        return second * NS_PER_S + headers["ticks"].astype(np.int64) * _NS_PER_TICK

    def _read(self, candidates: np.ndarray) -> None:
        candidates = candidates[_IS_BLANK[self._bytes[candidates + 7]]]
        every_header = as_strided(
            self._bytes, (max(len(self._bytes) - HEADER_BYTES + 1, 0), HEADER_BYTES), (1, 1)
        )
        raw = every_header[candidates]
        headers = raw.view(_HEADER)[:, 0]
        is_little_endian = ~_has_valid_time(headers)
        headers[is_little_endian] = headers[is_little_endian].byteswap()
        valid = _has_valid_time(headers) & _IS_SEQUENCE[headers["sequence"]].all(axis=1)
        valid &= _IS_CODE[raw[:, _CODE_BYTES]].all(axis=1)
        self.headers, self.offsets = raw[valid].view(_HEADER)[:, 0], candidates[valid]
        # The bytes up to the next record, and those that the record says that it has.
        self.rooms = np.diff(self.offsets, append=len(self._bytes))
        self.lengths = self._declared_lengths(is_little_endian[valid].astype(int))

    def _declared_lengths(self, is_little_endian: np.ndarray) -> np.ndarray:
        def byte(positions: np.ndarray) -> np.ndarray:
            return self._bytes.take(self.offsets + positions, mode="clip").astype(np.int64)

        def word(positions: np.ndarray) -> np.ndarray:
            return byte(positions + is_little_endian) * 256 + byte(positions + 1 - is_little_endian)

        lengths = self.rooms
        blockettes = self.headers["blockette_offset"].astype(np.int64)
        for _ in range(_MAX_BLOCKETTES):
            has_length = (blockettes > 0) & (word(blockettes) == _LENGTH_BLOCKETTE)
            lengths = np.where(has_length, 2 ** np.clip(byte(blockettes + 6), 7, 20), lengths)
            blockettes = np.where(has_length | (blockettes == 0), 0, word(blockettes + 2))
            if not blockettes.any():
                break
        return lengths


def _has_valid_time(headers: np.ndarray) -> np.ndarray:
    limits = {"year": (1900, 2200), "day": (1, 366), "hour": (0, 23), "minute": (0, 59), "second": (0, 60)}
    return np.all(
        [(low <= headers[name]) & (headers[name] <= high) for name, (low, high) in limits.items()], 0
    )


def _rate_part(values: np.ndarray) -> np.ndarray:
    """SEED multiplies by a positive number and divides by a negative one."""
    return np.maximum(np.abs(values.astype(float)), 1) ** np.sign(values)
