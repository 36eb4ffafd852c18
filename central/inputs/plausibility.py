"""Warns of coordinates that can be read, but look like a slip. They are used as they stand."""

from __future__ import annotations

import logging
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..event import KM_PER_DEGREE
from ..station import Station

logger = logging.getLogger(__name__)

_HIGHEST_KM = 9.0
# Distances from the network's middle: so many times the stations' median one, and at least so many km.
_INSIDE = (3.0, 5.0)
_OUTSIDE = (5.0, 20.0)
_FAR_OUTSIDE = (20.0, 300.0)
_MAX_WARNINGS = 10


def distance_km(first: Station, second: Station) -> float:
    first_rad, second_rad = math.radians(first.latitude), math.radians(second.latitude)
    east_rad = math.radians(first.longitude - second.longitude)
    haversine = math.sin((first_rad - second_rad) / 2) ** 2
    haversine += math.cos(first_rad) * math.cos(second_rad) * math.sin(east_rad / 2) ** 2
    return KM_PER_DEGREE * math.degrees(2 * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0))))


def warn_of_kilometres(path: Path, column: str, elevations_m: Sequence[float], *, has_unit: bool) -> None:
    """Some networks do lie so low. Where the heading says metres, only centimetres raise a doubt."""
    decimals = 1 if has_unit else 0
    is_low = all(abs(value) < _HIGHEST_KM for value in elevations_m)
    if is_low and any(round(value, decimals) != value for value in elevations_m):
        logger.warning(
            "the column %r in %s is read as metres, but none of its values reaches %g: if they are km, "
            "put them under the heading elevation_km",
            column[:60],
            path,
            _HIGHEST_KM,
        )


def warn_of_outliers(path: Path, stations: Sequence[Station]) -> None:
    if len(stations) < 3:
        return
    middle = _middle(stations)
    distances_km = [distance_km(station, middle) for station in stations]
    usual_km = statistics.median(distances_km)
    inside_km, outside_km, far_km = (
        max(factor * usual_km, least_km) for factor, least_km in (_INSIDE, _OUTSIDE, _FAR_OUTSIDE)
    )
    doubts = []
    for station, away_km in zip(stations, distances_km, strict=True):
        if away_km > outside_km:
            slips = (slip for slip, meant in _slips(station) if distance_km(meant, middle) < inside_km)
            if advice := next(slips, "check its coordinates" if away_km > far_km else None):
                doubts.append((station.id.removeprefix("."), away_km, advice))
    for name, away_km, advice in doubts[:_MAX_WARNINGS]:
        logger.warning("%s puts %s %.0f km from the other stations: %s", path, name, away_km, advice)


def _middle(stations: Sequence[Station]) -> Station:
    """Medians, which a few wrong stations do not move. Longitudes may straddle the date line."""
    reference = statistics.median_low(station.longitude for station in stations)
    east = statistics.median((station.longitude - reference + 180) % 360 - 180 for station in stations)
    return Station("", statistics.median(station.latitude for station in stations), reference + east, 0.0)


def _slips(station: Station) -> Iterator[tuple[str, Station]]:
    """Each usual slip, and the place that would have been meant."""
    latitude, longitude = station.latitude, station.longitude
    if abs(longitude) <= 90:
        yield (
            "its latitude and longitude look swapped",
            replace(station, latitude=longitude, longitude=latitude),
        )
    yield "its latitude seems to have the wrong sign", replace(station, latitude=-latitude)
    yield "its longitude seems to have the wrong sign", replace(station, longitude=-longitude)
