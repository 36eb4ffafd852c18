"""The parameters of a query. One table for each service gives its parser, its WADL and its help."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from .codes import Codes
from .refusal import RefusalError

# Clients write years like 0001 and 2599 for an open end. These keep sums of nanoseconds within 64 bits.
EARLIEST_NS, LATEST_NS = -(9 * 10**18), 9 * 10**18

_TIME = re.compile(
    r"(\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?(?:Z|[+ ]00:?00)?", re.ASCII
)
_NUMBERS = {
    "double": re.compile(r"[+-]?(\d{1,20}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII),
    "int": re.compile(r"\+?\d{1,15}", re.ASCII),
}
_ORDERED_PAIRS = (
    ("starttime", "endtime"),
    *((f"min{name}", f"max{name}") for name in ("latitude", "radius", "depth", "magnitude")),
)

Values = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["dateTime", "double", "int", "boolean", "string", "codes"]
    meaning: str
    alias: str = ""
    default: str | None = None
    options: tuple[str, ...] = ()
    bounds: tuple[float, float] = (-1e15, 1e15)

    def parse(self, text: str) -> Any:
        if self.kind == "dateTime":
            return parse_time(text, self.name)
        if self.kind == "codes":
            return Codes(text, self.name)
        if self.kind in _NUMBERS:
            return self._number(text)
        options = ("true", "false") if self.kind == "boolean" else self.options
        if not options:
            return text
        match = next((option for option in options if option.lower() == text.lower()), None)
        if match is None:
            raise RefusalError(f"{self.name} is {text[:40]!r}, but must be one of {', '.join(options)}.")
        return match == "true" if self.kind == "boolean" else match

    def _number(self, text: str) -> float:
        low, high = self.bounds
        if not _NUMBERS[self.kind].fullmatch(text) or not low <= float(text) <= high:
            kind = "whole number" if self.kind == "int" else "number"
            raise RefusalError(
                f"{self.name} is {text[:40]!r}, but must be a {kind} from {low:g} to {high:g}."
            )
        return int(text) if self.kind == "int" else float(text)


_LATITUDES, _LONGITUDES, _RADII = (-90.0, 90.0), (-180.0, 180.0), (0.0, 180.0)
SPAN = (
    Parameter("starttime", "dateTime", "On or after this time, in UTC.", "start"),
    Parameter("endtime", "dateTime", "On or before this time, in UTC.", "end"),
)
CODES = (
    Parameter(
        "network", "codes", "Network codes, with commas between them, and * and ? as wildcards.", "net"
    ),
    Parameter("station", "codes", "Station codes, likewise.", "sta"),
    Parameter("location", "codes", "Location codes, likewise; -- is the empty one.", "loc"),
    Parameter("channel", "codes", "Channel codes, likewise.", "cha"),
)
AREA = (
    Parameter("minlatitude", "double", "The southern edge.", "minlat", "-90", bounds=_LATITUDES),
    Parameter("maxlatitude", "double", "The northern edge.", "maxlat", "90", bounds=_LATITUDES),
    Parameter("minlongitude", "double", "The western edge.", "minlon", "-180", bounds=_LONGITUDES),
    Parameter("maxlongitude", "double", "The eastern edge.", "maxlon", "180", bounds=_LONGITUDES),
    Parameter("latitude", "double", "The centre of a search by radius.", "lat", "0", bounds=_LATITUDES),
    Parameter("longitude", "double", "The centre of a search by radius.", "lon", "0", bounds=_LONGITUDES),
    Parameter("minradius", "double", "The least distance from it, in degrees.", default="0", bounds=_RADII),
    Parameter(
        "maxradius", "double", "The greatest distance from it, in degrees.", default="180", bounds=_RADII
    ),
)
XML_OR_TEXT = Parameter("format", "string", "The answer's format.", default="xml", options=("xml", "text"))
NODATA = Parameter(
    "nodata", "string", "The status when nothing matches.", default="204", options=("204", "404")
)


def switch(name: str, meaning: str, default: str = "false") -> Parameter:
    return Parameter(name, "boolean", meaning, default=default)


def parse_values(parameters: Sequence[Parameter], pairs: Iterable[tuple[str, str]]) -> Values:
    """Every parameter by its long name, with its default or None where it is not given."""
    by_name = {name: each for each in parameters for name in (each.name, each.alias) if name}
    given: Values = {}
    for name, text in pairs:
        parameter = by_name.get(name.strip().lower())
        if parameter is None:
            known = ", ".join(each.name for each in parameters)
            raise RefusalError(f"There is no parameter {name[:40]!r} here. There are: {known}.")
        if parameter.name in given:
            raise RefusalError(f"{parameter.name} is given twice: give it once.")
        given[parameter.name] = parameter.parse(text.strip())
    values = {each.name: each.default and each.parse(each.default) for each in parameters} | given
    for low, high in _ORDERED_PAIRS:
        if low in given and high in given and given[low] > given[high]:
            raise RefusalError(f"{low} is beyond {high}: swap them.")
    return values


def parse_time(text: str, name: str) -> int:
    match = _TIME.fullmatch(text.upper())
    try:
        if match is None:
            raise ValueError
        year, month, day, hour, minute, second = map(int, match.groups("0")[:6])
        elapsed = datetime(year, month, day, hour, minute, second) - datetime(1970, 1, 1)
    except ValueError:
        raise RefusalError(
            f"{name} is {text[:40]!r}, but must be a time in UTC, like 2024-03-01 or 2024-03-01T12:00:00."
        ) from None
    time_ns = elapsed // timedelta(seconds=1) * 10**9 + int((match[7] or "").ljust(9, "0"))
    return min(max(time_ns, EARLIEST_NS), LATEST_NS)
