"""Decimal integers, one sample of one or three channels on each line."""

from __future__ import annotations

import re

from .frame import Decoder, Frame, Timebase

_LINE_END = re.compile(rb"[\r\n]")
_LINE = re.compile(rb"([-+]?\d{1,10})(?:[ \t,;]+([-+]?\d{1,10})[ \t,;]+([-+]?\d{1,10}))?[,;]?")
_MAX_LINE_BYTES = 100
_LINES_TO_CHANGE_WIDTH = 4


class LineDecoder(Decoder):
    """`columns` names the components of a three-column line; a single column is the vertical."""

    def __init__(self, columns: str = "ZNE") -> None:
        self._channels_by_width = {1: ["EHZ"], 3: [f"EH{letter}" for letter in columns]}
        self._rest = b"?"  # spoils the first line, which may be cut off
        self._index = 0
        self._width = 0
        self._odd_rows: list[tuple[list[int], int]] = []

    def feed(self, data: bytes) -> list[Frame]:
        *lines, self._rest = _LINE_END.split(self._rest + data)
        if len(self._rest) > _MAX_LINE_BYTES:
            self.skipped_bytes += len(self._rest)
            self._rest = b"?"
        frames = []
        for line in filter(None, lines):
            match = _LINE.fullmatch(line.strip()) if len(line) <= _MAX_LINE_BYTES else None
            row = [int(field) for field in match.groups() if field] if match else []
            if row and all(-(2**31) <= value < 2**31 for value in row):
                frames += self._add(row, len(line) + 1)
            else:
                self.skipped_bytes += len(line)
        return frames

    def _add(self, row: list[int], wire_bytes: int) -> list[Frame]:
        # A damaged line can look like one of the other width, so it takes several to change.
        if self._odd_rows and len(self._odd_rows[0][0]) != len(row):
            self._odd_rows = []
        self._odd_rows.append((row, wire_bytes))
        if len(row) != self._width and len(self._odd_rows) < _LINES_TO_CHANGE_WIDTH:
            return []
        self._width = len(row)
        frames = []
        for values, size in self._odd_rows:
            counts = {name: [value] for name, value in zip(self._channels_by_width[self._width], values)}
            frames.append(Frame(counts, Timebase.SAMPLES, self._index, 1, size))
            self._index += 1
        self._odd_rows = []
        return frames
