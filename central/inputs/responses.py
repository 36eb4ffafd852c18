"""Responses from the station file and from further StationXML files."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path

from ..errors import CentralError
from ..responses.epoch import ChannelEpoch
from ..responses.lookup import Responses
from ..station import Station
from .codes import some_of
from .stations import MAX_BYTES
from .table import read_file
from .xml_files import is_xml, read_xml

logger = logging.getLogger(__name__)


def read_responses(stations: Sequence[Station], station_file: Path, paths: Sequence[Path]) -> Responses:
    """The further files give no coordinates, as a Shake's public ones are blurred."""
    text = read_file(station_file, MAX_BYTES)
    files = [_epochs(station_file, text)] if is_xml(text) else []
    listed_ids = {station.id for station in stations}
    for path in paths:
        text = read_file(path, MAX_BYTES)
        if not is_xml(text):
            raise CentralError(
                f"{path} is not StationXML: convert it, as ObsPy can from RESP and dataless SEED"
            )
        files.append(_epochs(path, text))
        names = sorted({epoch.station_id for epoch in files[-1] if epoch.description.response})
        if not names:
            raise CentralError(f"{path} holds no response: download it again with level=response")
        if not any({name, name[name.index(".") :]} & listed_ids for name in names):
            logger.warning(
                "%s is for %s, which the station file lacks: make the codes agree", path, some_of(names)
            )
    return Responses(stations, files)


def _epochs(path: Path, text: str) -> list[ChannelEpoch]:
    from obspy import read_inventory  # slow to import

    inventory = read_xml(path, text, "StationXML", lambda file: read_inventory(file, format="STATIONXML"))
    return [
        ChannelEpoch(f"{network.code}.{station.code}".upper(), channel)
        for network in inventory
        for station in network
        for channel in station
    ]
