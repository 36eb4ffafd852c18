"""One miniSEED 2 record. ObsPy reads these too, but would more than double a station's memory."""

from __future__ import annotations

import calendar
import re
import struct

import numpy as np

from ..chunk import NS_PER_S, Chunk
from ..errors import SourceError
from .steim import decode_steim

_HEADER = "HHBBBxHHhhBxxxiHH"  # from the start time to the offset of the first blockette
_CODES = re.compile(rb"[A-Za-z0-9 _-]{12}")
_DTYPE_BY_ENCODING = {1: "i2", 3: "i4", 4: "f4", 5: "f8"}
_STEIM_LEVEL_BY_ENCODING = {10: 1, 11: 2}
_LENGTH_EXPONENTS = range(7, 14)  # 128 to 8192 bytes
_TEXT_ENCODING = 0
_CORRECTION_APPLIED = 0x02
_MIN_RATE_HZ, _MAX_RATE_HZ = 1.5, 10_000


def decode_record(record: bytes) -> Chunk | None:
    """None for a record with nothing to pick, such as a log or a slow health channel."""
    try:
        return _decode(record)
    except (ValueError, struct.error) as error:
        raise SourceError(f"a miniSEED record cannot be read: {error}") from error


def stated_length(head: bytes) -> int | None:
    """The bytes of the record that begins so, if its blockette 1000 is there and can be believed."""
    try:
        order = _byte_order(head)
        (first_offset,) = struct.unpack_from(order + "H", head, 46)
        exponent = head[_blockettes(head, first_offset, order)[1000] + 6]
    except (ValueError, LookupError, struct.error):
        return None
    return 2**exponent if exponent in _LENGTH_EXPONENTS else None


def _byte_order(record: bytes) -> str:
    year, day = struct.unpack_from(">HH", record, 20)
    return ">" if 1900 <= year <= 2200 and 1 <= day <= 366 else "<"


def _decode(record: bytes) -> Chunk | None:
    if record[6:7] not in (b"D", b"R", b"Q", b"M") or not _CODES.fullmatch(record[8:20]):
        raise ValueError("its header is damaged")
    order = _byte_order(record)
    year, day, hour, minute, second, ticks, samples, *rest = struct.unpack_from(order + _HEADER, record, 20)
    factor, multiplier, activity, correction_ticks, data_offset, blockette_offset = rest
    if not (1900 <= year <= 2200 and 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
        raise ValueError("its time is impossible")
    offset_by_type = _blockettes(record, blockette_offset, order)
    rate_hz = _scale(factor) * _scale(multiplier)
    if 100 in offset_by_type:
        (rate_hz,) = struct.unpack_from(order + "f", record, offset_by_type[100] + 4)
    if samples == 0 or not _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ:
        return None
    if 1000 not in offset_by_type:
        raise ValueError("it does not state its encoding")
    encoding, is_big_endian = struct.unpack_from("BB", record, offset_by_type[1000] + 4)
    if encoding == _TEXT_ENCODING:
        return None

    ticks += 0 if activity & _CORRECTION_APPLIED else correction_ticks
    start_ns = calendar.timegm((year, 1, day, hour, minute, second)) * NS_PER_S + ticks * 100_000
    if 1001 in offset_by_type:
        start_ns += struct.unpack_from("b", record, offset_by_type[1001] + 5)[0] * 1000
    codes = (record[18:20], record[8:13], record[13:15], record[15:18])
    network, station, location, channel = (code.decode().replace(" ", "") for code in codes)
    counts = _samples(record[data_offset:], samples, encoding, ">" if is_big_endian else "<")
    return Chunk(network, station, location, channel, start_ns, rate_hz, counts)


def _blockettes(record: bytes, offset: int, order: str) -> dict[int, int]:
    offset_by_type = {}
    while offset:
        blockette_type, next_offset = struct.unpack_from(order + "HH", record, offset)
        offset_by_type[blockette_type] = offset
        if 0 < next_offset <= offset:
            raise ValueError("its blockettes form a loop")
        offset = next_offset
    return offset_by_type


def _scale(number: int) -> float:
    return float(number) if number >= 0 else -1 / number


def _samples(data: bytes, samples: int, encoding: int, order: str) -> np.ndarray:
    if encoding in _STEIM_LEVEL_BY_ENCODING:
        return decode_steim(data, samples, _STEIM_LEVEL_BY_ENCODING[encoding], order)
    if encoding not in _DTYPE_BY_ENCODING:
        raise ValueError(f"encoding {encoding} is not supported; serve Steim, integers or floats")
    dtype = _DTYPE_BY_ENCODING[encoding]
    return np.frombuffer(data, order + dtype, samples).astype(dtype)
