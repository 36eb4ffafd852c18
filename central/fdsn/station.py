"""fdsnws-station: which stations and channels a request selects."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from obspy.geodetics import locations2degrees

from ..station import Station
from .holdings import OPEN_NS, HeldChannel, HeldStation, Holdings
from .inventory import inventory, station_text, station_xml
from .parameters import AREA, CODES, NODATA, SPAN, XML_OR_TEXT, Parameter, Values, switch
from .refusal import Deadline, RefusalError, TooLargeError
from .selection import MAX_LINES, Selection
from .service import TEXT, XML, Answer

MAX_CHANNELS = {"channel": 20_000, "response": 3000}
_LEVELS = ("network", "station", "channel", "response")


class StationService:
    name, version, takes_bulk = "station", "1.1.0", True
    summary = (
        "The listed stations, their channels and their responses, as StationXML or text. An answer has "
        f"at most {MAX_CHANNELS['channel']:,} channels, or {MAX_CHANNELS['response']:,} with responses, and "
        f"a POST at most {MAX_LINES:,} lines."
    )
    media_types: Sequence[str] = (XML, TEXT)
    parameters: Sequence[Parameter] = (
        *SPAN,
        Parameter("startbefore", "dateTime", "Epochs that start before this time."),
        Parameter("startafter", "dateTime", "Epochs that start after this time."),
        Parameter("endbefore", "dateTime", "Epochs that end before this time."),
        Parameter("endafter", "dateTime", "Epochs that end after this time."),
        *CODES,
        *AREA,
        Parameter("level", "string", "The depth of detail.", default="station", options=_LEVELS),
        switch("includerestricted", "It makes no difference, as nothing is restricted.", "true"),
        switch("includeavailability", "Give the time of each channel's first and last cutting."),
        switch("matchtimeseries", "Only channels with a cutting in the span."),
        Parameter(
            "updatedafter", "dateTime", "Nothing, unless the hub started or met a channel after this time."
        ),
        XML_OR_TEXT,
        NODATA,
    )

    def __init__(self, holdings: Holdings, source: str) -> None:
        self._holdings, self._source = holdings, source
        self._started_ns = time.time_ns()  # when the station file and the responses were read

    def answer(self, values: Values, selections: Sequence[Selection]) -> Answer | None:
        level = values["level"]
        if (level, values["format"]) == ("response", "text"):
            raise RefusalError("The text format has no responses: ask for format=xml, or level=channel.")
        chosen = self._chosen(values, selections)
        if level in MAX_CHANNELS:
            chosen = [station for station in chosen if station.channels]
            if sum(len(station.channels) for station in chosen) > MAX_CHANNELS[level]:
                raise TooLargeError(f"The limit is {MAX_CHANNELS[level]:,} channels: ask for fewer stations.")
        if not chosen:
            return None
        described = inventory(
            chosen, self._holdings.stations, self._source, level, values["includeavailability"]
        )
        return (station_text if values["format"] == "text" else station_xml)(described, level)

    def _chosen(self, values: Values, selections: Sequence[Selection]) -> list[HeldStation]:
        senders, deadline = self._holdings.store.senders(), Deadline()
        chosen = []
        for station in self._holdings.stations:
            deadline.check()
            own = [each for each in selections if each.has_station(station.id)]
            for epoch in self._holdings.epochs(station, senders.get(station.id)) if own else ():
                if _is_in_area(epoch.place, values) and self._is_updated(epoch, values["updatedafter"]):
                    chosen += self._narrowed(epoch, own, values, deadline)
        return chosen

    def _is_updated(self, epoch: HeldStation, after_ns: int | None) -> bool:
        first_heard_ns = [each.stored.start_ns for each in epoch.channels if each.stored]
        return after_ns is None or max([self._started_ns, *first_heard_ns]) > after_ns

    def _narrowed(
        self, station: HeldStation, selections: Sequence[Selection], values: Values, deadline: Deadline
    ) -> list[HeldStation]:
        """The limits on epochs apply at the level that is asked for."""
        is_detailed = values["level"] in MAX_CHANNELS
        if not (is_detailed or _has_epoch(station, values)):
            return []
        channels = []
        for channel in station.channels:
            deadline.check()
            if (not is_detailed or _has_epoch(channel, values)) and any(
                self._selects(each, station.place.id, channel, values) for each in selections
            ):
                channels.append(channel)
        needs_no_channel = not values["matchtimeseries"] and any(
            not each.names_channels and each.overlaps(station.start_ns, station.end_ns) for each in selections
        )
        return [replace(station, channels=tuple(channels))] if channels or needs_no_channel else []

    def _selects(self, selection: Selection, station_id: str, channel: HeldChannel, values: Values) -> bool:
        codes = channel.location, channel.channel
        if not (
            selection.has_channel(station_id, *codes) and selection.overlaps(channel.start_ns, channel.end_ns)
        ):
            return False
        start_ns, end_ns = selection.sample_span_ns
        span_ns = max(start_ns, channel.start_ns), min(end_ns, channel.end_ns)
        return not values["matchtimeseries"] or bool(self._holdings.store.spans(station_id, *span_ns, *codes))


def _has_epoch(epoch: HeldStation | HeldChannel, values: Values) -> bool:
    start_ns, end_ns = epoch.start_ns, OPEN_NS + 1 if epoch.end_ns == OPEN_NS else epoch.end_ns
    return all(
        values[name] is None or sign * (time_ns - values[name]) > 0
        for name, time_ns, sign in (
            ("startbefore", start_ns, -1),
            ("startafter", start_ns, 1),
            ("endbefore", end_ns, -1),
            ("endafter", end_ns, 1),
        )
    )


def _is_in_area(place: Station, values: Values) -> bool:
    """A box whose western edge is the greater crosses the date line."""
    west, east = values["minlongitude"], values["maxlongitude"]
    is_between = west <= place.longitude <= east if west <= east else not east < place.longitude < west
    radius_deg = locations2degrees(values["latitude"], values["longitude"], place.latitude, place.longitude)
    return (
        is_between
        and values["minlatitude"] <= place.latitude <= values["maxlatitude"]
        and values["minradius"] <= radius_deg <= values["maxradius"]
    )
