"""A made-up month for the demo's catalogue: a sequence of earthquakes, and the stations' ups and downs."""

from __future__ import annotations

import logging
import math
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from ...central.catalogue import database, events, history, magnitudes, picks, reviews, stations
from ...central.catalogue.history import HOUR_NS
from ...central.event import Arrival, Event, Origin
from ...central.magnitude import Magnitude
from ...central.magnitudes.scale import Scale
from ...central.magnitudes.sizer import Sizer
from ...central.responses.lookup import Responses
from ...central.station import Station
from ...central.waveforms import pieces, store
from ...edge.messages import format_time
from ...edge.pick import Pick
from ...edge.waveform_message import Piece
from ...firmware_bridge.chunk import NS_PER_S
from .network_waves import FIRST_ORIGIN_S, ROCK, STATIONS, Earthquake, minute_of_motion, range_km

_DAYS = 30
_DAY_NS = 24 * HOUR_NS
_MAINSHOCK = (12.0, 4.8)  # days ago, and magnitude
_AFTERSHOCKS, _OTHERS = 220, 80
_LEAST_MAGNITUDE = 1.0
_MAGNITUDE_AT_STRENGTH_1 = 1.6
_WITH_CUTTINGS = 4  # the largest, which are then really measured
_LATEST_DAYS_AGO = 0.01
_OUTAGES = {"XX.SIM2": (5 * 24, 7), "XX.SIM5": (20 * 24, 41)}  # hours ago, and hours long

_log = logging.getLogger(__name__)


def write_past(state_dir: Path, now_ns: int) -> None:
    random = np.random.default_rng(0)
    sources = _sequence(random, now_ns)
    past = [_event(random, source, time_ns, now_ns) for time_ns, source in sources]
    with closing(database.open_for_writing(state_dir)) as catalogue:
        with database.transaction(catalogue):
            stations.replace_listed(catalogue, STATIONS)
            _write_events(catalogue, past)
            for station in STATIONS:
                _write_history(catalogue, random, station, now_ns, past)
        for time_ns, source in sources[:_WITH_CUTTINGS]:
            _write_cuttings(state_dir, source, time_ns)
        source_of_samples = store.WaveformStore(state_dir)
        sizer = Sizer(
            STATIONS, source_of_samples, Responses(STATIONS), Scale(), lambda _, text: _log.warning(text)
        )
        for event in past[:_WITH_CUTTINGS]:
            sizer.size(catalogue, event.id)
        catalogue.execute("UPDATE events SET published_revision = revision, sizing_requests = 0")


def _sequence(random: np.random.Generator, now_ns: int) -> list[tuple[int, Earthquake]]:
    """The largest first. Aftershocks die away by Omori's law, and sizes follow Gutenberg and Richter."""
    main_days_ago, main_magnitude = _MAINSHOCK
    longest_days = main_days_ago - _LATEST_DAYS_AGO
    delays_days = 0.02 * (longest_days / 0.02) ** random.uniform(size=_AFTERSHOCKS)
    days_ago = [
        main_days_ago,
        *(main_days_ago - delays_days),
        *random.uniform(_LATEST_DAYS_AGO, _DAYS, _OTHERS),
    ]
    sources = []
    for index, days in enumerate(days_ago):
        along, across, down = random.normal(size=3) * bool(index)
        if index <= _AFTERSHOCKS:
            place = (
                -41.23 + 0.03 * along + 0.006 * across,
                175.05 + 0.04 * along - 0.01 * across,
                9 + 2.5 * down,
            )
        else:
            place = -41.25 + 0.11 * along, 175.03 + 0.2 * across, 18 + 9 * down
        magnitude = min(_LEAST_MAGNITUDE + random.exponential(0.55), 4.2) if index else main_magnitude
        source = Earthquake(*place[:2], max(place[2], 2.0), 10 ** (magnitude - _MAGNITUDE_AT_STRENGTH_1))
        sources.append((now_ns - round(days * 86_400) * NS_PER_S, source))
    return sorted(sources, key=lambda each: -each[1].strength)


def _event(random: np.random.Generator, source: Earthquake, time_ns: int, now_ns: int) -> Event:
    magnitude = math.log10(source.strength) + _MAGNITUDE_AT_STRENGTH_1
    working = [station for station in STATIONS if not _is_out(station, (now_ns - time_ns) / HOUR_NS)]
    nearest = sorted(working, key=lambda station: range_km(source, station))[: 4 + int(3 * (magnitude - 1))]
    arrivals = [
        _arrival(random, source, time_ns, station, phase)
        for station in nearest
        for phase in ("PS" if station.sensor == "RS3D" else "P")
    ]
    azimuths_deg = np.sort([arrival.azimuth_deg for arrival in arrivals])
    gap_deg = round(float(np.diff(azimuths_deg, append=azimuths_deg[0] + 360).max()), 1)
    error_km = round(0.4 + (gap_deg / 200) ** 3, 2)
    origin = Origin(
        time_ns=time_ns,
        latitude=round(source.latitude, 5),
        longitude=round(source.longitude, 5),
        depth_km=round(source.depth_km, 2),
        time_error_s=0.1,
        horizontal_error_km=error_km,
        horizontal_error_minor_km=0.4,
        horizontal_error_azimuth_deg=40.0,
        depth_error_km=2 * error_km,
        rms_s=round(math.sqrt(np.mean([arrival.residual_s**2 for arrival in arrivals])), 3),
        azimuthal_gap_deg=gap_deg,
        pick_count=len(arrivals),
        station_count=len(nearest),
        score=2.0 * len(arrivals),
        caveats=("wide_gap",) if gap_deg > 270 else (),
    )
    stamp = format_time(time_ns, 0).translate(str.maketrans("", "", "-:Z"))
    name = f"simulated-{stamp}-{random.integers(16**6):06x}"
    return Event(
        name, 1, origin, tuple(arrivals), magnitude=Magnitude(round(magnitude, 2), 0.2, len(nearest))
    )


def _arrival(
    random: np.random.Generator, source: Earthquake, time_ns: int, station: Station, phase: str
) -> Arrival:
    distance_m, azimuth_deg, _ = gps2dist_azimuth(
        source.latitude, source.longitude, station.latitude, station.longitude
    )
    residual_s = round(random.normal(0, 0.03 if phase == "P" else 0.07), 3)
    travel_s = range_km(source, station) / (ROCK.vp_km_s if phase == "P" else ROCK.vs_km_s) + residual_s
    network, code = station.id.split(".")
    pick = Pick(network, code, "00", "EHZ", phase, time_ns + round(travel_s * 1e6) * 1000, model="simulated")
    return Arrival(pick, residual_s, round(distance_m / 1000, 2), round(azimuth_deg, 1), 1.0)


def _write_events(catalogue: sqlite3.Connection, past: list[Event]) -> None:
    """A few of the shallowest are marked as quarry blasts."""
    made = [arrival.pick for event in past for arrival in event.arrivals]
    taken = {id(pick) for pick in made if picks.add(catalogue, pick)}  # two may fall in one instant
    past = [
        replace(event, arrivals=tuple(a for a in event.arrivals if id(a.pick) in taken)) for event in past
    ]
    picks.mark_seen(catalogue, made, {station.id for station in STATIONS})
    events.save(catalogue, past)
    for event in past:
        magnitudes.save(catalogue, event.id, event.magnitude, ())
    for event in sorted(past[_WITH_CUTTINGS:], key=lambda event: event.origin.depth_km)[:3]:
        reviews.give(catalogue, event, "explosion")


def _write_history(
    catalogue: sqlite3.Connection,
    random: np.random.Generator,
    station: Station,
    now_ns: int,
    past: list[Event],
) -> None:
    """It is noisier by day, which in New Zealand begins at about 18:00 UTC."""
    outage_hours_ago, outage_hours = _OUTAGES.get(station.id, (0, 0))
    if outage_hours:
        history.begin_outage(catalogue, station.id, now_ns - outage_hours_ago * HOUR_NS, "it is offline")
        history.end_outage(catalogue, station.id, now_ns - (outage_hours_ago - outage_hours) * HOUR_NS)
    event_counts = np.bincount(
        [(now_ns - event.origin.time_ns) // HOUR_NS for event in past], minlength=_DAYS * 24
    )
    for hours_ago in range(1, _DAYS * 24):
        if not _is_out(station, hours_ago):
            time_ns = now_ns - hours_ago * HOUR_NS
            daylight = max(math.cos(2 * math.pi * (time_ns % _DAY_NS) / _DAY_NS), 0.0)
            rate = random.poisson(1 + 3 * daylight) + 2 * event_counts[hours_ago]
            noise_counts = (70 + 130 * daylight) * random.lognormal(0, 0.12)
            history.add_reading(catalogue, station.id, time_ns, float(rate), noise_counts)


def _is_out(station: Station, hours_ago: float) -> bool:
    start_hours_ago, hours = _OUTAGES.get(station.id, (0, 0))
    return 0 <= start_hours_ago - hours_ago <= hours


def _write_cuttings(state_dir: Path, source: Earthquake, time_ns: int) -> None:
    start_ns = time_ns - round(FIRST_ORIGIN_S * NS_PER_S)
    with closing(store.open_for_writing(state_dir)) as cuttings, database.transaction(cuttings):
        for index, station in enumerate(STATIONS):
            for chunk in minute_of_motion(station, source, start_ns, np.random.default_rng([time_ns, index])):
                cutting = chunk.part(chunk.samples_before(time_ns - 7 * NS_PER_S))
                pieces.add(cuttings, Piece(cutting, sensor=station.sensor), cutting.end_ns)
        pieces.mark_seen(cuttings, pieces.news(cuttings)[-1][0])  # or the service would measure them again
