"""Datagrams that wait for the picker, in little memory."""

from __future__ import annotations

import marshal
import zlib
from collections import deque

from .senders import Address

_BATCH_DATAGRAMS, _BATCH_BYTES = 60, 16_000
# Over five minutes of an RS3D.
_MOST_PACKED_BYTES = 350_000
_BATCH_OVERHEAD_BYTES = 64


class Backlog:
    """Only full batches are packed, so a station that keeps up packs none."""

    def __init__(self) -> None:
        self._packed: deque[bytes] = deque()
        self._packed_bytes = 0
        self._newest: list[tuple[bytes, Address]] = []
        self._newest_bytes = 0

    def __bool__(self) -> bool:
        return bool(self._packed or self._newest)

    @property
    def is_full(self) -> bool:
        return self._packed_bytes >= _MOST_PACKED_BYTES

    def add(self, payload: bytes, address: Address) -> None:
        self._newest.append((payload, address))
        self._newest_bytes += len(payload)
        if len(self._newest) >= _BATCH_DATAGRAMS or self._newest_bytes >= _BATCH_BYTES:
            packer = zlib.compressobj(level=1, wbits=10, memLevel=4)  # its defaults take 256 kB
            self._packed.append(packer.compress(marshal.dumps(self._take_newest())) + packer.flush())
            self._packed_bytes += len(self._packed[-1]) + _BATCH_OVERHEAD_BYTES

    def take_batch(self) -> list[tuple[bytes, Address]]:
        """The oldest datagrams, each with its sender."""
        if not self._packed:
            return self._take_newest()
        packed = self._packed.popleft()
        self._packed_bytes -= len(packed) + _BATCH_OVERHEAD_BYTES
        return marshal.loads(zlib.decompress(packed))

    def _take_newest(self) -> list[tuple[bytes, Address]]:
        newest, self._newest, self._newest_bytes = self._newest, [], 0
        return newest
