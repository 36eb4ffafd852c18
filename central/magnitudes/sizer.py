"""Gives the catalogue's events their magnitudes. `central` and `locate` both work this way."""

from __future__ import annotations

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Sequence

from ...edge.pick import Pick
from ...firmware_bridge.chunk import NS_PER_S
from ..catalogue import events, magnitudes, picks
from ..catalogue.database import transaction
from ..event import Event
from ..responses.lookup import Responses
from ..station import Station, station_id
from ..waveforms.source import WaveformSource
from .meter import Meter, Stamper
from .network import network_magnitude
from .passage import LONGEST_RUPTURE_S, Passages
from .reading import Traffic
from .scale import Scale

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
        stamp: Stamper | None = None,
    ) -> None:
        """`warn` gets the kind and the text of each warning about a station.

        With `stamp`, a station is read again only if its samples or its windows have changed.
        """
        self._stations = {station.id: station for station in stations}
        self._meter, self._scale = Meter(source, responses, scale, warn, stamp), scale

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
            if measured := self._meter.measure(pick, passing):
                until_ns = max(until_ns or 0, measured.until_ns)
                if measured.reading:
                    readings.append(measured.reading)
                    passages.append(passing.own)
            between_stations()
        magnitude, weighted = network_magnitude(readings, passages, event.origin, self._scale)
        # An event whose cuttings have made room for others keeps what was measured on them.
        before = event.magnitude, event.station_magnitudes
        has_changed = until_ns is not None and (magnitude, weighted) != before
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
        end_ns = max(
            pick.time_ns + round((each.end_s + LONGEST_RUPTURE_S) * NS_PER_S) for pick, each in chosen
        )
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
