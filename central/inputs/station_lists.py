"""The station lists of hypoDD and HYPO71, as rows with the columns of a CSV file of stations."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from .codes import some_of
from .table import Row
from .words import read_lines

logger = logging.getLogger(__name__)

_SNIFFED_CHARACTERS = 20_000
# The rarer spellings count only before a hemisphere, or decimal degrees could be taken for them.
_MINUTES = r"[ \d]{2}\.[ \d]{2}|(?:[ \d]\.\d{3}|[ \d]{4}\d)(?=[NSEW])"
_HYPO71_PLACE = re.compile(
    rf"(?P<latitude>[ \d]\d)(?P<latitude_minutes>{_MINUTES})(?P<latitude_side>[NS ])"
    rf"(?P<longitude>[ \d]{{2}}\d)(?P<longitude_minutes>{_MINUTES})(?P<longitude_side>[EW ]|$)"
    r"(?P<elevation>.{0,4})",
    re.ASCII,
)
_NAME_WIDTH = 6


def is_hypo71(text: str) -> bool:
    return any(map(_hypo71_place, text[:_SNIFFED_CHARACTERS].upper().split("\n")))


def hypo71_rows(path: Path, text: str) -> Iterator[Row]:
    """Also SEISAN's STATION0.HYP, which has RESET lines above its stations, and a model below them."""
    places = _hypo71_places(path, text.upper())
    # Minutes with no decimal point are hundredths to HYPO71, and thousandths to SEISAN.
    minutes = [place[f"{axis}_minutes"].strip() for _, place in places for axis in ("latitude", "longitude")]
    is_seisan = "RESET TEST" in text.upper() or any(
        each.isdecimal() and int(each) >= 6000 for each in minutes
    )
    unsided = []
    for number, place in places:
        cells = {
            "station": place.string[: place.start()].strip(" *-"),
            "elevation_m": place["elevation"].strip(),
        }
        for axis, usual_side in (("latitude", "N"), ("longitude", "W")):
            digits = place[f"{axis}_minutes"].replace(" ", "0")
            value = float(digits) if "." in digits else int(digits) / (1000 if is_seisan else 100)
            cells[axis] = f"{place[axis].strip()}°{value}'{place[f'{axis}_side'].strip() or usual_side}"
        if not place["longitude_side"].strip():
            unsided.append(cells["station"])
        yield Row(path, number, cells, separator=" ")
    if unsided:
        logger.warning("%s has no E or W for %s: taken as west, as HYPO71 does", path, some_of(unsided))


def _hypo71_places(path: Path, text: str) -> list[tuple[int, re.Match[str]]]:
    places: list[tuple[int, re.Match[str]]] = []
    follows_blank = False
    for number, line in enumerate(text.split("\n"), 1):
        if place := _hypo71_place(line):
            places.append((number, place))
        elif places and follows_blank and re.fullmatch(r" *\d+\.\d* +-?\d+\.\d*.*", line):
            break  # the velocity model
        elif (
            line.strip()
            and not re.match(r"\s*(#|RESET|HEAD)", line)
            and (places or re.search(r"\d\.\d", line))
        ):
            raise Row(path, number, {}, " ").error(
                "it does not fit HYPO71's columns: write it like '  SERG3824.80N 22 3.40E 480'"
            )
        follows_blank = not line.strip()
    return places


def _hypo71_place(line: str) -> re.Match[str] | None:
    """The name fills six columns. Where an editor has changed the indent, N or S shows where it ends."""
    line = line.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-").rstrip()
    side = re.match(r"\s*\S{1,7}? *[ \d]\d[ \d.]{5}([NS])", line)
    name_width = max(side.start(1) - 7, 0) if side else _NAME_WIDTH
    is_named = re.fullmatch(r"[\s*]*[\w.-]+ *", line[:name_width])
    return _HYPO71_PLACE.match(line, name_width) if is_named else None


def is_hypodd(path: Path, text: str) -> bool:
    first = next(read_lines(path, text[:_SNIFFED_CHARACTERS]), None)
    return first is not None and first.has_numbers(1, 3)


def hypodd_rows(path: Path, text: str) -> Iterator[Row]:
    for line in read_lines(path, text):
        row = line.row("station latitude longitude", "elevation")
        if len(line.words) > 4:
            raise row.error(
                "it has more than hypoDD's station, latitude, longitude and elevation: "
                "add a header line that names the columns"
            )
        yield row
