"""Cutting a SeedLink 3 stream into packets, whatever their records' lengths."""

from __future__ import annotations

import re
from typing import Iterator

from ..errors import SourceError
from .record import stated_length

_SIGNATURE = re.compile(rb"SL(?:([0-9A-Fa-f]{6})|INFO[ *]{2})")
_SIGNATURE_BYTES = 8
_USUAL_RECORD_BYTES = 512
_LAST_WORD = re.compile(rb"(ERROR|END)(?:[ -~]*\r\n)?")


class NoDataError(SourceError):
    """The server took the request, and the link holds, but no records come."""


class Framer:
    """A packet ends where its record says, or where the next begins. So a bad record costs only itself."""

    def __init__(self) -> None:
        self._buffer = b""
        self._has_begun = False

    def feed(self, data: bytes) -> Iterator[tuple[int | None, bytes]]:
        """Sequence numbers and records. The answer to a keepalive has no number."""
        self._buffer += data
        while True:
            last_word = _LAST_WORD.fullmatch(self._buffer)
            if last_word:
                raise NoDataError(f"it ended the stream with {last_word[1].decode()}")
            signature = _SIGNATURE.search(self._buffer)
            if signature is None:
                if not self._has_begun and len(self._buffer) >= _USUAL_RECORD_BYTES:
                    raise NoDataError("it sent something other than SeedLink 3 packets")
                self._buffer = self._buffer[-_USUAL_RECORD_BYTES:]
                return
            self._has_begun = True
            stop = self._record_stop(signature.end())
            if stop is None:
                return
            record, self._buffer = self._buffer[signature.end() : stop], self._buffer[stop:]
            yield (int(signature[1], 16) if signature[1] else None), record

    def _record_stop(self, first: int) -> int | None:
        """None until the whole record is here."""
        head = self._buffer[first : first + _USUAL_RECORD_BYTES]
        stop = first + (stated_length(head) or _USUAL_RECORD_BYTES)
        following = _SIGNATURE.search(self._buffer, first, stop + _SIGNATURE_BYTES)
        if following:
            return following.start()
        return stop if stop <= len(self._buffer) else None
