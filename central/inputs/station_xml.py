"""The stations in a StationXML file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..station import Station
from .epochs import Epoch
from .xml_files import read_xml


def xml_epochs(path: Path, text: str) -> Iterator[Epoch]:
    from obspy import read_inventory  # slow to import, and most lists are CSV

    inventory = read_xml(
        path, text, "StationXML", lambda file: read_inventory(file, format="STATIONXML", level="channel")
    )
    for network in inventory:
        for station in network:
            name = f"{network.code}.{station.code}".upper()
            verticals = _one_vertical(station)
            if len({(each.latitude, each.longitude, each.elevation, each.depth) for each in verticals}) > 1:
                # The sensor moved within the station's epoch.
                yield from (_epoch(name, each, _elevation_m(station, each)) for each in verticals)
            else:
                yield _epoch(name, station, _elevation_m(station, verticals[0] if verticals else None))


def _one_vertical(station: Any) -> list[Any]:
    """Every epoch of the first vertical channel."""
    verticals = [channel for channel in station if channel.code.endswith("Z")]
    names = [(channel.location_code, channel.code) for channel in verticals]
    return [channel for channel, name in zip(verticals, names, strict=True) if name == names[0]]


def _elevation_m(station: Any, channel: Any) -> float:
    """A channel's elevation is its sensor's, which counts in a borehole; some files give the ground's."""
    elevation_m = station.elevation
    if channel is not None:
        is_ground = channel.elevation == station.elevation
        elevation_m = channel.elevation - (channel.depth if is_ground else 0.0)
    return float(elevation_m) if -11_000 <= elevation_m <= 9_000 else math.nan  # a placeholder


def _epoch(name: str, node: Any, elevation_m: float) -> Epoch:
    place = Station(name, float(node.latitude), float(node.longitude), elevation_m)
    return Epoch(place, str(node.start_date or ""), str(node.end_date or ""))
