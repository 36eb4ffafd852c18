"""Simulated networks, earthquakes and picks, with travel times that owe nothing to the locator's."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from shakepick.central.locating.velocity import Layer
from shakepick.central.station import Station
from shakepick.edge.pick import Pick

START_NS = 1_709_208_000 * 10**9  # 2024-02-29T12:00
CENTRE = (38.3, 22.0)
ROCK = Layer(0.0, 6.0, 3.5)
_EARTH = Geod(ellps="WGS84")


def place(east_km, north_km, centre=CENTRE):
    """Latitude and longitude."""
    azimuth_deg = math.degrees(math.atan2(east_km, north_km))
    longitude, latitude, _ = _EARTH.fwd(
        centre[1], centre[0], azimuth_deg, 1000 * math.hypot(east_km, north_km)
    )
    return latitude, longitude


def distance_km(first, second):
    return _EARTH.inv(first.longitude, first.latitude, second.longitude, second.latitude)[2] / 1000


def network(count, width_km=40.0, centre=CENTRE, seed=0):
    """Stations spread evenly over a disc, like a sunflower's seeds, at heights of up to 800 m."""
    heights_m = np.random.default_rng(seed).uniform(0, 800, count).round()
    stations = []
    for index, height_m in enumerate(heights_m):
        radius_km, angle = width_km / 2 * math.sqrt((index + 0.5) / count), 2.39996 * index + seed
        position = place(radius_km * math.sin(angle), radius_km * math.cos(angle), centre)
        stations.append(Station(f"XX.S{index}", *position, float(height_m)))
    return stations


def pick_at(station, phase, time_s, start_ns=START_NS, **fields):
    time_ns = start_ns + round(time_s * 1e6) * 1000
    fields = {"probability": 0.9, "uncertainty_s": 0.05, "model": "simulated", "clock_synced": True, **fields}
    return Pick(*station.id.split("."), "00", "EHZ", phase, time_ns, **fields)


@dataclass(frozen=True)
class Earthquake:
    latitude: float
    longitude: float
    depth_km: float = 8.0
    time_s: float = 0.0
    start_ns: int = START_NS

    @property
    def time_ns(self):
        return self.start_ns + round(self.time_s * 1e9)

    def arrival_s(self, station, phase):
        range_km = math.hypot(distance_km(self, station), self.depth_km + station.elevation_m / 1000)
        return self.time_s + range_km / (ROCK.vp_km_s if phase == "P" else ROCK.vs_km_s)

    def picks(self, stations, phases="PS", error_s=0.03, seed=0):
        """In order of time."""
        random = np.random.default_rng(seed)
        picks = [
            pick_at(station, phase, self.arrival_s(station, phase) + random.normal(0, error_s), self.start_ns)
            for station in stations
            for phase in phases
        ]
        return sorted(picks, key=lambda pick: pick.time_ns)


def false_picks(stations, duration_s, per_hour=10, seed=0, start_ns=START_NS):
    """At random times, in order. Seven in ten are P."""
    random = np.random.default_rng(seed)
    times_s = np.sort(
        random.uniform(0, duration_s, random.poisson(len(stations) * per_hour * duration_s / 3600))
    )
    return [
        pick_at(stations[random.integers(len(stations))], "PS"[int(random.random() > 0.7)], time_s, start_ns)
        for time_s in times_s
    ]


def write_inputs(folder, stations):
    """Returns the flags that name the station and velocity files."""
    rows = (
        f"{s.id.replace('.', ',')},{s.latitude:.6f},{s.longitude:.6f},{s.elevation_m}\n" for s in stations
    )
    (folder / "stations.csv").write_text("network,station,latitude,longitude,elevation_m\n" + "".join(rows))
    (folder / "velocity.csv").write_text(f"depth_km,vp,vs\n0,{ROCK.vp_km_s},{ROCK.vs_km_s}\n")
    return ["--stations", str(folder / "stations.csv"), "--velocity", str(folder / "velocity.csv")]
