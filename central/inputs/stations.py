"""Station files: CSV, the FDSN's text format, or StationXML."""

from __future__ import annotations

import io
import logging
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from ...edge.errors import StationError
from ...edge.messages import split_station_id
from ..errors import CentralError
from ..event import KM_PER_DEGREE
from ..station import Station
from .codes import CODE_NAMES, read_codes
from .table import Row, read_file, read_rows

logger = logging.getLogger(__name__)

MAX_STATIONS = 10_000
_MAX_BYTES = 200_000_000  # StationXML with responses is large
_SAME_PLACE_KM = 0.1
_METRES_BY_COLUMN = {"elevation_m": 1.0, "elevation_km": 1000.0, "elevation_ft": 0.3048}
_HEIGHT_WORDS = ("elevation", "elev", "ele", "altitude", "alt", "height")
_NAMES = {
    **CODE_NAMES,
    "station": (*CODE_NAMES["station"], "id", "name", "stationname"),
    "latitude": tuple(word + unit for word in ("latitude", "lat") for unit in ("", "deg", "degrees", "n")),
    "longitude": tuple(
        word + unit for word in ("longitude", "lon", "long", "lng") for unit in ("", "deg", "degrees", "e")
    ),
    "elevation_m": tuple(
        word + unit for word in _HEIGHT_WORDS for unit in ("m", "", "masl", "metres", "meters")
    ),
    "elevation_km": tuple(f"{word}km" for word in _HEIGHT_WORDS),
    "elevation_ft": tuple(word + unit for word in _HEIGHT_WORDS for unit in ("ft", "feet")),
    "end": ("endtime", "enddate"),
}
_ANGLE = re.compile(
    r"([NSEW]?)\s*([+-]?)([\d.,]+)\s*(?:°\s*(?:([\d.]+)\s*['\u2032\u2019]\s*(?:([\d.]+)\s*[\"\u2032\u201d']+)?)?)?"
    r"\s*([NSEW]?)"
)


def read_stations(path: Path) -> list[Station]:
    text = read_file(path, _MAX_BYTES)
    entries = _xml_entries(path, text) if text.lstrip().startswith("<") else _csv_entries(path, text)
    chosen: dict[str, tuple[str, Station]] = {}
    for epoch_end, station in entries:
        earlier_end, earlier = chosen.setdefault(station.id, (epoch_end, station))
        if epoch_end > earlier_end:  # the station has moved
            chosen[station.id] = epoch_end, station
        elif epoch_end == earlier_end and _distance_km(earlier, station) > _SAME_PLACE_KM:
            raise CentralError(
                f"{path} lists {station.id} twice, {_distance_km(earlier, station):.1f} km apart: keep one"
            )
        if len(chosen) > MAX_STATIONS:
            raise CentralError(f"{path} has over {MAX_STATIONS:,} stations: run one locator for each region")
    if not chosen:
        raise CentralError(f"{path} lists no station: add a line for each")

    stations = [station for _, station in chosen.values()]
    return _with_elevations(path, stations)


def _with_elevations(path: Path, stations: list[Station]) -> list[Station]:
    """In the hills, the nearest station's height is a far better guess than sea level."""
    known = [station for station in stations if not math.isnan(station.elevation_m)]
    if len(known) == len(stations):
        return stations
    unknown_ids = [station.id for station in stations if math.isnan(station.elevation_m)]
    if known:
        names = ", ".join(unknown_ids[:10]) + (", ..." if len(unknown_ids) > 10 else "")
        logger.warning("%s has no elevation for %s: using the nearest station's", path, names)
    else:
        logger.warning("%s has no elevation_m: depths will be below the stations, not sea level", path)

    def filled(station: Station) -> Station:
        if not math.isnan(station.elevation_m):
            return station
        nearest = min(known, key=lambda other: _distance_km(station, other), default=None)
        return Station(
            station.id, station.latitude, station.longitude, nearest.elevation_m if nearest else 0.0
        )

    return [filled(station) for station in stations]


def _distance_km(first: Station, second: Station) -> float:
    east_deg = ((first.longitude - second.longitude + 180) % 360 - 180) * math.cos(
        math.radians(first.latitude)
    )
    return KM_PER_DEGREE * math.hypot(first.latitude - second.latitude, east_deg)


def _csv_entries(path: Path, text: str) -> Iterator[tuple[str, Station]]:
    """Each station, after a key that sorts its epochs: an open one comes last."""
    example = "network,station,latitude,longitude,elevation_m"
    for row in read_rows(path, text, _NAMES, ("station", "latitude", "longitude"), example):
        network, code, _ = read_codes(row)
        try:
            split_station_id(f"{network}.{code}")
        except StationError as error:
            raise row.error(str(error)) from error
        latitude, longitude = _degrees(row, "latitude", "NS", 90), _degrees(row, "longitude", "EW", 360)
        if abs(longitude) > 180:
            longitude -= math.copysign(360, longitude)
        yield row.text("end") or "open", Station(f"{network}.{code}", latitude, longitude, _elevation_m(row))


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
        unit = column.removeprefix("elevation_")
        value = row.optional_number(column, -11_000 / metres, 9_000 / metres, unit)
        if value is not None:
            return value * metres
    return math.nan


def _xml_entries(path: Path, text: str) -> Iterator[tuple[str, Station]]:
    from obspy import read_inventory  # slow to import, and most lists are CSV

    content = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()  # its declared encoding no longer holds
    if b"<!DOCTYPE" in content:
        raise CentralError(
            f"{path} has a DOCTYPE, which StationXML does not use: check that it is the right file"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = read_inventory(io.BytesIO(content), format="STATIONXML", level="channel")
    except (SyntaxError, ValueError, TypeError, AttributeError) as error:
        raise CentralError(
            f"{path} is not valid StationXML ({error}): download or export it again"
        ) from error
    for network in inventory:
        for station in network:
            # A channel's elevation is its sensor's, which counts in a borehole; some files give the ground's.
            channel = next((each for each in station if each.code.endswith("Z")), None)
            elevation_m = station.elevation
            if channel is not None:
                is_ground = channel.elevation == station.elevation
                elevation_m = channel.elevation - (channel.depth if is_ground else 0.0)
            if not -11_000 <= elevation_m <= 9_000:  # a placeholder
                elevation_m = math.nan
            yield (
                "open" if station.end_date is None else str(station.end_date),
                Station(
                    f"{network.code}.{station.code}".upper(),
                    float(station.latitude),
                    float(station.longitude),
                    float(elevation_m),
                ),
            )
