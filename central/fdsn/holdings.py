"""The network's stations and channels over time: places from the station file, the rest from the responses
and the store of cuttings.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..responses.lookup import Responses
from ..station import Station
from ..waveforms.store import Sender, Span, WaveformStore
from .parameters import LATEST_NS

UNKNOWN_START_NS = 0  # many readers need a start
OPEN_NS = LATEST_NS


@dataclass(frozen=True)
class HeldChannel:
    location: str
    channel: str
    start_ns: int
    end_ns: int
    description: Any  # ObsPy's Channel, if there is a response or a StationXML for it
    is_nominal: bool
    stored: Span | None  # from the first cutting to the last


@dataclass(frozen=True)
class HeldStation:
    place: Station
    start_ns: int
    end_ns: int
    channels: tuple[HeldChannel, ...]


class Holdings:
    def __init__(self, stations: Sequence[Station], responses: Responses, store: WaveformStore) -> None:
        self.stations = sorted(stations, key=lambda station: station.id)
        self.store, self._responses = store, responses
        # The sender is part of the key, and changes with each cutting.
        self.epochs = functools.lru_cache(2 * len(stations))(self._epochs)

    def _epochs(self, station: Station, sender: Sender | None) -> list[HeldStation]:
        """One for each place at which it has stood."""
        stored = self._extents(station.id) if sender else {}
        sensor = sender.sensor if sender else ""
        epochs, start_ns = [], UNKNOWN_START_NS
        for end_ns, place in (*station.earlier, (OPEN_NS, station)):
            channels = [
                replace(each, start_ns=max(each.start_ns, start_ns), end_ns=min(each.end_ns, end_ns))
                for each in self._channels(station.id, start_ns, end_ns, sensor, stored)
            ]
            channels.sort(key=lambda each: (each.location, each.channel, each.start_ns))
            first_ns = min((each.start_ns for each in channels), default=start_ns)
            last_ns = max((each.end_ns for each in channels), default=end_ns)
            if first_ns < last_ns:
                epochs.append(HeldStation(replace(place, id=station.id), first_ns, last_ns, tuple(channels)))
            start_ns = max(end_ns, UNKNOWN_START_NS)
        return epochs

    def _channels(
        self, station_id: str, start_ns: int, end_ns: int, sensor: str, stored: dict[tuple[str, str], Span]
    ) -> Iterator[HeldChannel]:
        """A channel is listed under the location code of its cuttings, with the response that ML uses."""
        epochs = self._responses.epochs(station_id, start_ns, end_ns - 1, reported_sensor=sensor)
        for epoch in epochs:
            codes = epoch.location, epoch.channel
            if not epoch.is_nominal or all(channel != epoch.channel for _, channel in stored):
                yield HeldChannel(
                    *codes, *epoch.span_ns, epoch.description, epoch.is_nominal, stored.get(codes)
                )
        described = [epoch for epoch in epochs if not epoch.is_nominal]
        for codes, span in stored.items():
            if any((epoch.location, epoch.channel) == codes for epoch in described):
                continue
            times_ns = {
                max(epoch.span_ns[0], start_ns) for epoch in described if epoch.channel == span.channel
            }
            found = {
                self._responses.find(station_id, *codes, at_ns, sensor) for at_ns in times_ns or [start_ns]
            }
            usable = [epoch for epoch in found if epoch]
            for epoch in [each for each in usable if not each.is_nominal] or usable[:1]:
                yield HeldChannel(*codes, *epoch.span_ns, epoch.description, epoch.is_nominal, span)
            if not usable:
                yield HeldChannel(*codes, start_ns, end_ns, None, False, span)

    def _extents(self, station_id: str) -> dict[tuple[str, str], Span]:
        extents: dict[tuple[str, str], Span] = {}
        for span in self.store.spans(station_id):
            codes = span.location, span.channel
            extents[codes] = span._replace(start_ns=extents.get(codes, span).start_ns)
        return extents
