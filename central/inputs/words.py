"""Other programs' files, which have no header and set their values apart with spaces."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .table import Row, clean

_NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    words: Sequence[str]

    @property
    def keyword(self) -> str:
        return self.words[0].upper()

    def has_numbers(self, start: int, stop: int) -> bool:
        """Whether the words from `start` to just before `stop` are all there, and are numbers."""
        return len(self.words) >= stop and all(map(_NUMBER.fullmatch, self.words[start:stop]))

    def row(self, columns: str, optional: str = "") -> Row:
        """The words under these names, in order. Any further words are ignored."""
        names = columns.split()
        row = Row(
            self.path,
            self.number,
            dict(zip(names + optional.split(), self.words, strict=False)),
            separator=" ",
        )
        if len(self.words) < len(names):
            raise row.error(f"it ends before {names[len(self.words)]}: it needs {columns}")
        return row


def read_lines(path: Path, text: str) -> Iterator[Line]:
    """Without blank lines and `#` comments."""
    for number, line in enumerate(io.StringIO(text), 1):
        if words := clean(line.partition("#")[0]).split():
            yield Line(path, number, words)
