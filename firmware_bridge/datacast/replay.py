"""Plays chunks as a Shake would send them."""

from __future__ import annotations

import heapq
import itertools
import math
import re
import socket
import time
from typing import Iterable, Iterator

import numpy as np

from ..chunk import NS_PER_S, Chunk
from ..errors import SourceError
from ..source_url import UrlOptions, host_and_port
from .datagram import Datagram, format_datagram
from .source import DEFAULT_PORT

_MAX_PAUSE_S = 10.0


def replay(chunks: Iterable[Chunk], url: str, speed: float = 1.0) -> int:
    """Send one station's chunks to `udp://HOST:PORT`, and return the number of datagrams.

    Each leaves when its last sample would have been taken. Long gaps are shortened.
    """
    if not url.startswith("udp://"):
        raise SourceError(f"the destination must look like udp://HOST:{DEFAULT_PORT}")
    UrlOptions(url, [])
    host, port = host_and_port(url, DEFAULT_PORT)
    try:
        addresses = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except socket.gaierror as error:
        raise SourceError(f"cannot find the host {host} ({error.strerror}): check its spelling") from error
    family, _, _, _, address = min(addresses, key=lambda each: each[0] != socket.AF_INET)
    count, due_s, latest_ns = 0, 0.0, 0
    with socket.socket(family, socket.SOCK_DGRAM) as sender:
        for end_ns, payload in timed_datagrams(chunks):
            if count:
                due_s += min(max(end_ns - latest_ns, 0) / NS_PER_S, _MAX_PAUSE_S) / speed
            # After a stall, go on at the same pace: catching up in one burst would flood the receiver.
            due_s = max(due_s, time.monotonic() - 0.05) if count else time.monotonic()
            latest_ns = max(latest_ns, end_ns)
            time.sleep(max(due_s - time.monotonic(), 0))
            sender.sendto(payload, address)
            count += 1
    return count


def timed_datagrams(chunks: Iterable[Chunk]) -> Iterator[tuple[int, bytes]]:
    """Each datagram with the end time of its samples, channels interleaved. Chunks come in time order."""
    waiting: list[tuple[int, int, bytes]] = []
    order = itertools.count()
    gain = None
    for chunk in chunks:
        while waiting and waiting[0][0] <= chunk.start_ns:
            yield heapq.heappop(waiting)[::2]
        gain = gain or _gain(chunk.counts)
        for end_ns, datagram in _cut(chunk, gain or 1.0):
            heapq.heappush(waiting, (end_ns, next(order), format_datagram(datagram)))
    while waiting:
        yield heapq.heappop(waiting)[::2]


def _gain(counts: np.ndarray) -> float | None:
    """Datagrams hold integers, so data in physical units are scaled up by a power of ten."""
    if counts.dtype.kind != "f":
        return 1.0
    finite = counts[np.isfinite(counts)]
    spread = float(finite.std()) if len(finite) else 0.0
    if spread == 0:
        return None
    return 1.0 if spread >= 10 else 10.0 ** math.ceil(math.log10(1000 / spread))


def _cut(chunk: Chunk, gain: float) -> Iterator[tuple[int, Datagram]]:
    if not re.fullmatch("[A-Za-z0-9]{3}", chunk.channel) or chunk.start_ns < 0:
        raise SourceError(
            f"cannot send the channel {chunk.channel!r}: it needs a code like EHZ and a time after 1970"
        )
    # A Shake sends four times a second, and a 50 Hz one once a second.
    size = 50 if chunk.rate_hz == 50 else min(math.ceil(chunk.rate_hz / 4 - 0.01), 500) or 1
    for first in range(0, len(chunk.counts), size):
        counts = chunk.counts[first : first + size].astype(np.float64) * gain
        if np.isfinite(counts).all():
            whole = np.clip(np.rint(counts), -(2**31), 2**31 - 1).astype(np.int32)
            yield (
                chunk.time_ns(first + len(whole)),
                Datagram(chunk.channel.upper(), chunk.time_ns(first), whole),
            )
