"""Station names, however a file spreads them over its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .table import Row

CODE_NAMES = {
    "network": ("network", "net", "networkcode", "netcode"),
    "station": ("station", "sta", "stationcode", "stationid", "code", "traceid", "seedid", "id"),
}
_WITH_LOCATION = re.compile(r"(\S+) +([A-Z0-9-]{1,2})")
_NO_NETWORK = {"-", "--", "?", "??", "N/A", "#N/A", "NAN", "NONE", "NULL"}  # NA is a real network
_NAMED_AT_MOST = 10


def read_codes(row: Row) -> tuple[str, str, str]:
    """Network, station and location, from two columns or from NET.STA.LOC. SEED codes are upper case.

    The network is empty where the file has none. Some lists put the location after the station and a space.
    """
    network, station = row.cells.get("network", "").upper(), row.cells["station"].upper()
    location = ""
    if "." in station:
        network_in_name, station, location = (*station.split("."), "")[:3]
        network = network_in_name or network
    elif match := _WITH_LOCATION.fullmatch(station):
        station, location = match.groups()
    if not station:
        raise row.error("it has no station code: fill it in, or remove the line")
    return "" if network in _NO_NETWORK else network, station, location


def some_of(names: Sequence[str]) -> str:
    """For a message, which must stay short however many stations it concerns."""
    listed = ", ".join(name.removeprefix(".") for name in names[:_NAMED_AT_MOST])
    return listed + (", ..." if len(names) > _NAMED_AT_MOST else "")
