"""Station files: CSV, the FDSN's text format, StationXML, or a list for hypoDD, HYPO71 or NonLinLoc."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..errors import CentralError
from ..station import Station
from . import nonlinloc, station_lists
from .codes import some_of
from .epochs import Epoch, with_history
from .plausibility import distance_km, warn_of_outliers
from .station_rows import csv_rows, is_station_csv, row_epochs
from .station_xml import xml_epochs
from .table import Row, read_file
from .xml_files import is_xml

logger = logging.getLogger(__name__)

MAX_STATIONS = 10_000
MAX_BYTES = 200_000_000  # StationXML with responses is large


def read_stations(path: Path) -> list[Station]:
    """Each as of its latest epoch. One with no network code has an id like `.STA`; see `matching`."""
    text = read_file(path, MAX_BYTES)
    epochs_by_id: dict[str, list[Epoch]] = defaultdict(list)
    for epoch in xml_epochs(path, text) if is_xml(text) else row_epochs(path, _rows(path, text)):
        epochs_by_id[epoch.place.id].append(epoch)
        if len(epochs_by_id) > MAX_STATIONS:
            raise CentralError(f"{path} has over {MAX_STATIONS:,} stations: run one locator for each region")
    if not epochs_by_id:
        raise CentralError(f"{path} lists no station: add a line for each")
    stations = [with_history(path, epochs) for epochs in _with_elevations(path, list(epochs_by_id.values()))]
    warn_of_outliers(path, stations)
    return stations


def _rows(path: Path, text: str) -> Iterator[Row]:
    if nonlinloc.has_stations(text):  # its comments often look like a header
        return nonlinloc.station_rows(path, text)
    if station_lists.is_hypo71(text):
        return station_lists.hypo71_rows(path, text)
    if not is_station_csv(text) and station_lists.is_hypodd(path, text):
        return station_lists.hypodd_rows(path, text)
    return csv_rows(path, text)


def _with_elevations(path: Path, histories: list[list[Epoch]]) -> list[list[Epoch]]:
    """In the hills, the nearest station's height is a far better guess than sea level."""
    places = [epoch.place for epochs in histories for epoch in epochs]
    known = [place for place in places if not math.isnan(place.elevation_m)]
    if len(known) == len(places):
        return histories
    if known:
        names = some_of(list(dict.fromkeys(place.id for place in places if math.isnan(place.elevation_m))))
        logger.warning("%s has no elevation for %s: using the nearest station's", path, names)
    else:
        logger.warning("%s has no elevation_m: depths will be below the stations, not sea level", path)

    def filled(epoch: Epoch) -> Epoch:
        if not math.isnan(epoch.place.elevation_m):
            return epoch
        nearest = min(known, key=lambda other: distance_km(epoch.place, other), default=None)
        return epoch._replace(place=replace(epoch.place, elevation_m=nearest.elevation_m if nearest else 0.0))

    return [list(map(filled, epochs)) for epochs in histories]
