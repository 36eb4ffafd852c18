"""Stations from the rows of a CSV file, or of another list that is given the same columns."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...edge.errors import StationError
from ...edge.messages import split_station_id
from ..station import Station
from .codes import CODE_NAMES, read_codes
from .epochs import Epoch
from .plausibility import warn_of_kilometres
from .table import Row, has_header, read_rows

_METRES_BY_COLUMN = {"elevation_m": 1.0, "elevation": 1.0, "elevation_km": 1000.0, "elevation_ft": 0.3048}
_HEIGHT_WORDS = ("elevation", "elev", "ele", "altitude", "alt", "height")
_NAMES = {
    **CODE_NAMES,
    "station": (*CODE_NAMES["station"], "name", "stationname"),
    "latitude": tuple(word + unit for word in ("latitude", "lat") for unit in ("", "deg", "degrees", "n")),
    "longitude": tuple(
        word + unit for word in ("longitude", "lon", "long", "lng") for unit in ("", "deg", "degrees", "e")
    ),
    "elevation_m": tuple(word + unit for word in _HEIGHT_WORDS for unit in ("m", "masl", "metres", "meters")),
    "elevation_km": tuple(f"{word}km" for word in _HEIGHT_WORDS),
    "elevation_ft": tuple(word + unit for word in _HEIGHT_WORDS for unit in ("ft", "feet")),
    "elevation": _HEIGHT_WORDS,
    "start": ("starttime", "startdate", "start", "ondate"),
    "end": ("endtime", "enddate", "end", "offdate"),
    "sensor": ("sensor", "sensortype", "sensormodel"),
}
_REQUIRED = ("station", "latitude", "longitude")
_ANGLE = re.compile(
    r"([NSEW]?)\s*([+-]?)([\d.,]+)\s*(?:°\s*(?:([\d.]+)\s*['\u2032\u2019]\s*(?:([\d.]+)\s*[\"\u2032\u201d']+)?)?)?"
    r"\s*([NSEW]?)"
)


def is_station_csv(text: str) -> bool:
    return has_header(text, _NAMES, _REQUIRED)


def csv_rows(path: Path, text: str) -> Iterator[Row]:
    example = "network,station,latitude,longitude,elevation_m, unless it is for hypoDD, HYPO71 or NonLinLoc"
    return read_rows(path, text, _NAMES, _REQUIRED, example)


def row_epochs(path: Path, rows: Iterable[Row]) -> Iterator[Epoch]:
    row, elevations_m = None, []
    for row in rows:
        place = _station(row)
        if not math.isnan(place.elevation_m):
            elevations_m.append(place.elevation_m)
        yield Epoch(place, row.text("start"), row.text("end"))
    if row and (column := next((name for name in ("elevation_m", "elevation") if name in row.cells), None)):
        heading = row.headings.get(column, "elevation")
        warn_of_kilometres(path, heading, elevations_m, has_unit=column == "elevation_m")


def _station(row: Row) -> Station:
    network, code, _ = read_codes(row)
    try:
        split_station_id(f"{network or 'NET'}.{code}")
    except StationError as error:
        raise row.error(str(error)) from error
    latitude, longitude = _degrees(row, "latitude", "NS", 90), _degrees(row, "longitude", "EW", 360)
    if abs(longitude) > 180:
        longitude -= math.copysign(360, longitude)
    return Station(f"{network}.{code}", latitude, longitude, _elevation_m(row), sensor=row.text("sensor"))


def _degrees(row: Row, column: str, hemispheres: str, limit: float) -> float:
    """Takes -33.5, 33.5 S and 33° 30' 0" S."""
    match = _ANGLE.fullmatch(row.text(column).upper().replace("\N{MINUS SIGN}", "-"))
    if match is None or match[0] == match[2] + match[3]:
        return row.number(column, -limit, limit)
    before, sign, degrees, minutes, seconds, after = match.groups("")
    hemisphere = before + after
    try:
        value = float(degrees.replace(",", ".")) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    except ValueError:
        value = math.inf
    if hemisphere not in ("", *hemispheres) or (hemisphere and sign) or value > limit:
        raise row.error(f"{column} is {match[0][:40]!r}: write decimal degrees, like -33.4567")
    return -value if sign == "-" or hemisphere == hemispheres[1] else value


def _elevation_m(row: Row) -> float:
    for column, metres in _METRES_BY_COLUMN.items():
        unit = column.partition("_")[2] or "m"
        value = row.optional_number(column, -11_000 / metres, 9_000 / metres, unit)
        if value is not None:
            return value * metres
    return math.nan
