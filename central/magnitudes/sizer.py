"""Gives the catalogue's events their magnitudes. `central` and `locate` both work this way."""

from __future__ import annotations

import itertools
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Sequence

from ...edge.pick import Pick
from ...firmware_bridge.chunk import NS_PER_S
from ..catalogue import events, magnitudes, picks
from ..catalogue.database import transaction
from ..event import Event
from ..magnitude import StationMagnitude
from ..responses.epoch import ChannelEpoch
from ..responses.lookup import Responses
from ..station import Station, station_id
from ..waveforms.source import LEAD_NS, WaveformSource
from .network import network_magnitude
from .passage import Passages, rupture_s
from .reading import Traffic
from .scale import Scale
from .station import Channel, station_magnitude

_FARTHEST_KM = 1000.0  # ML is not defined beyond
_MOST_STATIONS = 100  # the nearest. More would not make the value surer


class Sizer:
    def __init__(
        self,
        stations: Sequence[Station],
        source: WaveformSource,
        responses: Responses,
        scale: Scale,
        warn: Callable[[str, str], None],
    ) -> None:
        """`warn` gets the kind and the text of each warning about a station."""
        self._stations = {station.id: station for station in stations}
        self._source, self._responses, self._scale, self._warn = source, responses, scale, warn

    def size(
        self,
        connection: sqlite3.Connection,
        event_id: str,
        between_stations: Callable[[], None] = lambda: None,
    ) -> Event | None:
        """Measures an event anew. Returns it if that made a new revision.

        Only stations with a P pick in it count, as only those are sure to send a cutting. So files give the
        same result as the live network.
        """
        connection.execute("BEGIN")  # so that all is of one moment
        with connection:
            request_count = magnitudes.request_count(connection, event_id)
            event = events.find(connection, event_id)
            if event is None:
                return None
            traffic = self._traffic(connection, event)
        readings, passages, until_ns = [], [], None
        for pick, passing in traffic:
            # Far enough for the longest rupture, or for a later earthquake's S.
            end_ns = pick.time_ns + round((passing.own.end_s + rupture_s(9)) * NS_PER_S)
            channels = self._channels(pick, end_ns)
            if channels is None:
                continue
            reading = station_magnitude(pick, channels, passing, self._scale, self._warn_of_response)
            until_ns = max(until_ns or 0, _needed_until_ns(pick, passing, reading))
            if reading:
                readings.append(reading)
                passages.append(passing.own)
            between_stations()
        magnitude, weighted = network_magnitude(readings, passages, event.origin, self._scale)
        # An event whose cuttings have made room for others keeps what was measured on them.
        has_changed = until_ns is not None and (magnitude, weighted) != (
            event.magnitude,
            event.station_magnitudes,
        )
        with transaction(connection):
            if has_changed:
                magnitudes.save(connection, event_id, magnitude, weighted)
            magnitudes.mark_sized(connection, event_id, request_count, until_ns)
            return events.find(connection, event_id) if has_changed else None

    def _traffic(self, connection: sqlite3.Connection, event: Event) -> list[tuple[Pick, Traffic]]:
        """For each station that counts, the nearest first."""
        own = Passages(event)
        chosen = [
            (arrival.pick, own.at(self._stations[name], arrival.pick.time_ns))
            for (name, phase), arrival in own.first_arrivals.items()
            if phase == "P" and name in self._stations
        ]
        chosen.sort(key=lambda each: (each[1].range_km, each[0].id))
        chosen = [each for each in chosen[:_MOST_STATIONS] if each[1].range_km <= _FARTHEST_KM]
        if not chosen:
            return []
        start_ns = event.origin.time_ns
        end_ns = max(pick.time_ns + round((each.end_s + rupture_s(9)) * NS_PER_S) for pick, each in chosen)
        neighbours = events.between(connection, start_ns - magnitudes.NEIGHBOURS_NS, end_ns)
        others = [Passages(other) for other in neighbours if other.id != event.id]
        strays_ns = defaultdict(list)
        for name, time_ns in picks.stray_p_times(connection, start_ns, end_ns):
            strays_ns[name].append(time_ns)
        traffic = []
        for pick, passage in chosen:
            name = station_id(pick)
            passing = [(other, other.at(self._stations[name], pick.time_ns)) for other in others]
            rivals = [each for other, each in passing if each.end_s > 0 and other.reaches(name, each)]
            strays_s = [(time_ns - pick.time_ns) / NS_PER_S for time_ns in strays_ns[name]]
            traffic.append((pick, Traffic(passage, rivals, strays_s)))
        return traffic

    def _channels(self, pick: Pick, end_ns: int) -> list[Channel] | None:
        """Those with a response. None if there are no samples at all."""
        name = station_id(pick)
        runs = self._source.read(name, pick.time_ns - LEAD_NS, end_ns)
        if not runs:
            return None
        sensor, channels = self._source.sensor(name), []
        for codes, own_runs in itertools.groupby(runs, key=lambda run: (run.location, run.channel)):
            if epoch := self._responses.find(name, *codes, pick.time_ns, sensor):
                channels.append(Channel(list(own_runs), epoch))
        if not channels:
            lack = self._responses.lack(name, sorted({run.channel for run in runs}), pick.time_ns, sensor)
            other_location = f"its responses are not for the location code {runs[0].location!r}"
            self._warn("response", f"{name} gives no magnitude: {lack or other_location}")
        return channels

    def _warn_of_response(self, epoch: ChannelEpoch, problem: str) -> None:
        name = f"{epoch.station_id}.{epoch.location}.{epoch.channel}"
        self._warn("response", f"the response of {name} cannot be used ({problem}): correct its StationXML")


def _needed_until_ns(pick: Pick, traffic: Traffic, reading: StationMagnitude | None) -> int:
    end_s = traffic.own.end_s + (rupture_s(reading.magnitude) if reading else 0.0)
    end_s = max([end_s, *(other.core_end_s for other in traffic.others if other.p_s < end_s)])
    return pick.time_ns + round(end_s * NS_PER_S)
