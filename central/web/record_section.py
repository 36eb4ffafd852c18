"""An event's cuttings by distance, with its picks, the predicted arrivals and the amplitudes read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod

from ...firmware_bridge.chunk import NS_PER_S
from ..event import Arrival, Event, Origin
from ..locating.mantle import continued, flattened, flattened_depth_km
from ..locating.rays import first_arrivals_s
from ..locating.velocity import VelocityModel
from ..station import Station, station_id
from ..waveforms.source import LEAD_NS
from ..waveforms.store import WaveformStore
from .traces import Lens, trace

LONGEST_S = 900.0
_MOST_UNPICKED = 20  # of the nearest stations with no pick, which are searched for a cutting
_LEAD_S, _CODA_S = 3.0, 12.0
_EARTH = Geod(ellps="WGS84")


class Line(NamedTuple):
    """A station's place in the section."""

    distance_km: float
    station_id: str
    elevation_m: float
    arrivals: list[Arrival]


class RecordSections:
    def __init__(self, cuttings: WaveformStore, velocity: VelocityModel) -> None:
        self._cuttings = cuttings
        layers = flattened(continued(velocity))
        self._tops_km = np.array([layer.top_km for layer in layers])
        self._velocities_km_s = {
            "P": np.array([layer.vp_km_s for layer in layers]),
            "S": np.array([layer.vs_km_s for layer in layers]),
        }

    def lines(self, event: Event, stations: Sequence[Station]) -> list[Line]:
        """The stations that picked it, and those nearby that have a cutting of its P all the same."""
        origin, heights_m = event.origin, {station.id: station.elevation_m for station in stations}
        picked: dict[str, Line] = {}
        for arrival in event.arrivals:
            name = station_id(arrival.pick)
            line = picked.setdefault(name, Line(arrival.distance_km, name, heights_m.get(name, 0.0), []))
            line.arrivals.append(arrival)
        others = sorted(
            Line(_distance_km(origin, station), station.id, station.elevation_m, [])
            for station in stations
            if station.id not in picked
        )
        return sorted(
            [*picked.values(), *(line for line in others[:_MOST_UNPICKED] if self._has_p(origin, line))]
        )

    def usual_span_s(self, event: Event, lines: Sequence[Line]) -> tuple[float, float]:
        """From before the first P until the last S has faded, in seconds after the origin."""
        first_s = self._predicted_s(event.origin, lines[0])["P"] - _LEAD_S
        last_s = 1.4 * self._predicted_s(event.origin, lines[-1])["S"] + _CODA_S
        return math.floor(first_s), math.ceil(min(last_s, first_s + LONGEST_S - 2))

    def row(self, event: Event, line: Line, span_s: tuple[float, float], lens: Lens) -> dict[str, Any]:
        zero_ns = event.origin.time_ns
        start_ns, end_ns = (zero_ns + round(time_s * NS_PER_S) for time_s in span_s)
        runs = self._cuttings.read(line.station_id, start_ns - LEAD_NS, end_ns)
        readings = [
            {
                "time_s": _after_s(each.amplitudes[0].time_ns, zero_ns),
                "channel": each.amplitudes[0].channel,
                "amplitude_nm": each.amplitudes[0].amplitude_nm,
                "magnitude": each.magnitude,
                "status": each.status,
            }
            for each in event.station_magnitudes
            if f"{each.network}.{each.station}".upper() == line.station_id
        ]
        return {
            "station": line.station_id,
            "distance_km": round(line.distance_km, 2),
            "picks": [
                {"phase": each.pick.branch or each.pick.phase, "time_s": _after_s(each.pick.time_ns, zero_ns)}
                for each in line.arrivals
            ],
            "predicted_s": self._predicted_s(event.origin, line),
            "amplitude": readings[0] if readings else None,
            "trace": trace(runs, (start_ns, end_ns), zero_ns, lens),
        }

    def _has_p(self, origin: Origin, line: Line) -> bool:
        p_ns = origin.time_ns + round(self._predicted_s(origin, line)["P"] * NS_PER_S)
        return bool(self._cuttings.spans(line.station_id, p_ns, p_ns + NS_PER_S))

    def _predicted_s(self, origin: Origin, line: Line) -> dict[str, float]:
        """Where a phase was picked, the locator's own prediction, which allows for the station's delay."""
        depth_km = float(flattened_depth_km(np.array(origin.depth_km)))
        path = depth_km, -line.elevation_m / 1000, np.array([line.distance_km])
        predicted_s = {
            phase: round(float(first_arrivals_s(self._tops_km, velocities, *path)[0]), 3)
            for phase, velocities in self._velocities_km_s.items()
        }
        for arrival in reversed(line.arrivals):
            fitted_s = _after_s(arrival.pick.time_ns, origin.time_ns) - arrival.residual_s
            predicted_s[arrival.pick.phase] = round(fitted_s, 3)
        return predicted_s


def _distance_km(origin: Origin, station: Station) -> float:
    return _EARTH.inv(origin.longitude, origin.latitude, station.longitude, station.latitude)[2] / 1000


def _after_s(time_ns: int, zero_ns: int) -> float:
    return round((time_ns - zero_ns) / NS_PER_S, 3)
