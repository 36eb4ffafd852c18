"""One datagram: `{'EHZ', 1700000000.123, 16001, 15987, ...}`."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..chunk import NS_PER_S

MAX_DATAGRAM_BYTES = 8192

_HEADER = re.compile(rb"\s*\{\s*['\"]([A-Z0-9]{3})['\"]\s*,\s*(\d{1,10})(?:\.(\d{1,9})\d*)?\s*,")
_BODY = re.compile(rb"([-\d, ]+)\}[\s\0]*")
_LAST_SECOND = 7_000_000_000  # keeps nanoseconds within 64 bits


class Datagram(NamedTuple):
    channel: str
    start_ns: int
    counts: np.ndarray


def parse_datagram(payload: bytes) -> Datagram | None:
    """None for anything that is not a whole datagram of samples."""
    header = _HEADER.match(payload) if len(payload) <= MAX_DATAGRAM_BYTES else None
    body = header and _BODY.fullmatch(payload, header.end())
    if not header or not body or int(header[2]) > _LAST_SECOND:
        return None
    try:
        counts = [int(field) for field in body[1].split(b",")]
    except ValueError:
        return None
    if min(counts) < -(2**31) or max(counts) >= 2**31:
        return None
    start_ns = int(header[2]) * NS_PER_S + int((header[3] or b"").ljust(9, b"0"))
    return Datagram(header[1].decode(), start_ns, np.array(counts, dtype=np.int32))


def format_datagram(datagram: Datagram) -> bytes:
    seconds, milliseconds = divmod((datagram.start_ns + 500_000) // 1_000_000, 1000)
    counts = ", ".join(map(str, datagram.counts.tolist()))
    return f"{{'{datagram.channel}', {seconds}.{milliseconds:03d}, {counts}}}".encode()
