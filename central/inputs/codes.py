"""Station names, however a file spreads them over its columns."""

from __future__ import annotations

import re

from .table import Row

CODE_NAMES = {
    "network": ("network", "net", "networkcode", "netcode"),
    "station": ("station", "sta", "stationcode", "stationid", "code", "traceid", "seedid"),
}
_WITH_LOCATION = re.compile(r"(\S+) +([A-Z0-9-]{1,2})")


def read_codes(row: Row) -> tuple[str, str, str]:
    """Network, station and location, from two columns or from NET.STA.LOC. SEED codes are upper case.

    Some lists put the location after the station and a space.
    """
    network, station = row.cells.get("network", "").upper(), row.cells["station"].upper()
    location = ""
    if "." in station:
        network, station, location = (*station.split("."), "")[:3]
    elif match := _WITH_LOCATION.fullmatch(station):
        station, location = match.groups()
    if not network or not station:
        raise row.error("it needs a network and a station code, in two columns or as NET.STA")
    return network, station, location
