"""What the three services have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...edge.messages import format_time
from .parameters import Parameter, Values
from .selection import Selection

XML, TEXT, MINISEED = "application/xml", "text/plain", "application/vnd.fdsn.mseed"


class Answer(NamedTuple):
    body: bytes
    media_type: str


class Service(Protocol):
    name: str
    version: str  # the specification's first two numbers, and then our own
    summary: str  # with its limits
    parameters: Sequence[Parameter]
    media_types: Sequence[str]
    takes_bulk: bool

    def answer(self, values: Values, selections: Sequence[Selection]) -> Answer | None:
        """None if nothing matches."""


def text_table(header: str, rows: Sequence[Sequence[object]]) -> Answer:
    lines = [f"#{header}", *("|".join(map(_cell, row)) for row in rows)]
    return Answer("".join(f"{line}\n" for line in lines).encode(), TEXT)


def text_time(time_ns: int | None, decimals: int = 0) -> str | None:
    return None if time_ns is None else format_time(time_ns, decimals).removesuffix("Z")


def _cell(value: object) -> str:
    """The format has no way to quote."""
    return "" if value is None else " ".join(str(value).replace("|", "/").split())
