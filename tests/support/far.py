"""Picks of sources that are not local earthquakes, with travel times that owe nothing to the locator's."""

import functools
import math

import numpy as np
from obspy.taup import TauPyModel
from pyproj import Geod

from support.networks import CENTRE, distance_km, pick_at

_EARTH = Geod(ellps="WGS84")


def plane_wave(stations, back_azimuth_deg, slowness_s_per_km, time_s=0.0, phase="P", seed=0, **fields):
    """In order of time. It passes the centre at `time_s`."""
    random, picks = np.random.default_rng(seed), []
    for station in stations:
        azimuth_deg, _, metres = _EARTH.inv(CENTRE[1], CENTRE[0], station.longitude, station.latitude)
        nearer_km = metres / 1000 * math.cos(math.radians(azimuth_deg - back_azimuth_deg))
        arrival_s = time_s - slowness_s_per_km * nearer_km + station.elevation_m / 6000
        picks.append(pick_at(station, phase, arrival_s + random.normal(0, 0.04), **fields))
    return sorted(picks, key=lambda pick: pick.time_ns)


@functools.cache
def iasp91():
    return TauPyModel("iasp91")


def first_arrivals(quake, stations, phase):
    """On IASP91, interpolated between the nearest and the farthest station."""
    distances_km = [distance_km(quake, station) for station in stations]
    knots_km = np.linspace(min(distances_km), max(distances_km), 3)
    names = [phase.lower(), phase, f"{phase}n"]
    times_s = [iasp91().get_travel_times(quake.depth_km, km / 111.195, names)[0].time for km in knots_km]
    curve = np.polynomial.Polynomial.fit(knots_km, times_s, 2)
    picks = (
        pick_at(station, phase, quake.time_s + curve(km) + station.elevation_m / 6000)
        for station, km in zip(stations, distances_km, strict=True)
    )
    return sorted(picks, key=lambda pick: pick.time_ns)


def crustal_waves(quake, stations, phase, **fields):
    """Pg or Sg."""
    km_s = {"P": 6.0, "S": 3.5}[phase]
    return [
        pick_at(each, phase, quake.time_s + distance_km(quake, each) / km_s, **fields) for each in stations
    ]


def clap(source, stations):
    """Thunder, from 3 km up."""
    return [
        pick_at(each, "P", source.time_s + math.hypot(distance_km(source, each), 3) / 0.34)
        for each in stations
    ]
