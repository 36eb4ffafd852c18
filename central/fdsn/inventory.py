"""Stations and channels as StationXML, and as the FDSN's text."""

from __future__ import annotations

import copy
import io
import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from obspy import UTCDateTime
from obspy.core import inventory as xml
from obspy.core.inventory.util import DataAvailability

from ...edge.version import VERSION
from ..station import Station
from .codes import short_codes
from .holdings import OPEN_NS, UNKNOWN_START_NS, HeldChannel, HeldStation
from .service import XML, Answer, text_table, text_time

_HEADERS = {
    "network": "Network|Description|StartTime|EndTime|TotalStations",
    "station": "Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    "channel": "Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
    "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime",
}
_ORIENTATIONS_DEG = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip


def inventory(
    chosen: Sequence[HeldStation], listed: Sequence[Station], source: str, level: str, with_availability: bool
) -> xml.Inventory:
    """`chosen` is in order of id."""
    totals = Counter(short_codes(station.id)[0] for station in listed)
    networks = []
    for code, group in itertools.groupby(chosen, key=lambda station: short_codes(station.place.id)[0]):
        members = list(group)
        network = xml.Network(
            code,
            [] if level == "network" else [_station(each, level, with_availability) for each in members],
            total_number_of_stations=totals[code],
            selected_number_of_stations=len({each.place.id for each in members}),
            description=f"The stations of {code} that report to {source}",
            start_date=_date(UNKNOWN_START_NS),
        )
        networks.append(network)
    return xml.Inventory(networks, source, module=f"shakepick {VERSION}", module_uri=None)


def station_xml(described: xml.Inventory, level: str) -> Answer:
    buffer = io.BytesIO()
    described.write(buffer, format="STATIONXML")
    return Answer(buffer.getvalue(), XML)


def station_text(described: xml.Inventory, level: str) -> Answer:
    rows: list[tuple[object, ...]] = []
    for network in described:
        if level == "network":
            rows.append(
                (network.code, network.description, *_span(network), network.total_number_of_stations)
            )
        for station in network:
            codes = network.code, station.code
            if level == "station":
                rows.append((*codes, *_position(station), station.site.name, *_span(station)))
            rows += [(*codes, *_channel_cells(channel)) for channel in station]
    return text_table(_HEADERS[level], rows)


def _station(held: HeldStation, level: str, with_availability: bool) -> xml.Station:
    place = held.place
    code, full_code = short_codes(place.id)[1], place.id.split(".")[1]
    shown = () if level == "station" else held.channels
    return xml.Station(
        code,
        place.latitude,
        place.longitude,
        place.elevation_m,
        [_channel(place, each, level, with_availability) for each in shown],
        site=xml.Site(full_code),
        alternate_code=None if code == full_code else full_code,
        selected_number_of_channels=len(held.channels),
        start_date=_date(held.start_ns),
        end_date=_date(held.end_ns),
        restricted_status="open",
    )


def _channel(place: Station, held: HeldChannel, level: str, with_availability: bool) -> xml.Channel:
    if held.description is None:
        azimuth_deg, dip_deg = _ORIENTATIONS_DEG.get(held.channel[-1:], (None, None))
        channel = xml.Channel("", "", 0.0, 0.0, 0.0, 0.0, azimuth=azimuth_deg, dip=dip_deg)
    else:
        channel = copy.copy(held.description)
    channel.location_code, channel.code = short_codes(place.id, held.location, held.channel)[2:]
    channel.latitude, channel.longitude, channel.elevation = (
        place.latitude,
        place.longitude,
        place.elevation_m,
    )
    channel.start_date, channel.end_date = _date(held.start_ns), _date(held.end_ns)
    if held.stored and (held.is_nominal or not channel.sample_rate):
        channel.sample_rate = held.stored.rate_hz
    if held.is_nominal:
        channel.sensor = xml.Equipment(description=f"{place.sensor or 'Raspberry Shake'}, nominal response")
    if level == "channel" and channel.response:
        channel.response = xml.Response(instrument_sensitivity=channel.response.instrument_sensitivity)
    channel.data_availability = _availability(held) if with_availability else None
    return channel


def _availability(held: HeldChannel) -> DataAvailability | None:
    if held.stored is None:
        return None
    start_ns, end_ns = max(held.stored.start_ns, held.start_ns), min(held.stored.end_ns, held.end_ns)
    return DataAvailability(_date(start_ns), _date(end_ns)) if start_ns < end_ns else None


def _channel_cells(channel: xml.Channel) -> tuple[object, ...]:
    gain = channel.response and channel.response.instrument_sensitivity
    return (
        channel.location_code,
        channel.code,
        *_position(channel),
        channel.depth,
        channel.azimuth,
        channel.dip,
        channel.sensor and (channel.sensor.description or channel.sensor.type),
        *((gain.value, gain.frequency, gain.input_units) if gain else (None, None, None)),
        channel.sample_rate,
        *_span(channel),
    )


def _position(node: Any) -> tuple[float, float, float]:
    return float(node.latitude), float(node.longitude), float(node.elevation)


def _span(node: Any) -> list[str | None]:
    return [None if date is None else text_time(date.ns) for date in (node.start_date, node.end_date)]


def _date(time_ns: int) -> UTCDateTime | None:
    return None if time_ns >= OPEN_NS else UTCDateTime(ns=time_ns)
