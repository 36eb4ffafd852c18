"""The unit in which files are read: known from headers first, and loaded when its time comes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NamedTuple

from ..chunk import Chunk

# Is told of each file, or part of one, that is left out.
ProblemHandler = Callable[[str], None]
_MAX_CAUSE_CHARACTERS = 200


def one_line(cause: object) -> str:
    """A library's complaint, fit for a problem's text."""
    text = "".join(character if character.isprintable() else " " for character in str(cause))
    return " ".join(text.split())[:_MAX_CAUSE_CHARACTERS] or type(cause).__name__


class Site(NamedTuple):
    network: str
    station: str

    def __str__(self) -> str:
        return ".".join(self)


@dataclass(frozen=True)
class Piece:
    """Some of one site's samples in one file. None is earlier than `start_ns` or later than `end_ns`."""

    path: Path
    site: Site
    start_ns: int
    end_ns: int
    sample_count: int
    load: Callable[[ProblemHandler], list[Chunk]]  # can be pickled, for worker processes


@dataclass(frozen=True)
class Period:
    """From `start_ns` up to `end_ns`. None leaves that side open."""

    start_ns: int | None = None
    end_ns: int | None = None

    def overlaps(self, start_ns: int, end_ns: int) -> bool:
        return (self.start_ns is None or end_ns > self.start_ns) and (
            self.end_ns is None or start_ns < self.end_ns
        )

    def holds(self, time_ns: int) -> bool:
        return self.overlaps(time_ns, time_ns + 1)

    def clip(self, start_ns: int, end_ns: int) -> tuple[int, int]:
        return (
            start_ns if self.start_ns is None else max(start_ns, self.start_ns),
            end_ns if self.end_ns is None else min(end_ns, self.end_ns),
        )


ALL_TIME = Period()
