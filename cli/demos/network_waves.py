"""A made-up network of Shakes near Wellington, and the ground motion that made-up earthquakes cause there."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Iterator

import numpy as np
from obspy.geodetics import gps2dist_azimuth
from scipy.signal import butter, sosfilt

from ...central.locating.velocity import Layer
from ...central.station import Station
from ...firmware_bridge.chunk import NS_PER_S, Chunk

STATIONS = (
    Station("XX.SIM1", -41.285, 174.768, 120.0, "RS3D"),
    Station("XX.SIM2", -41.105, 174.900, 40.0, "RS1D"),
    Station("XX.SIM3", -41.115, 175.090, 90.0, "RS3D"),
    Station("XX.SIM4", -41.130, 175.340, 30.0, "RS3D"),
    Station("XX.SIM5", -41.370, 175.180, 20.0, "RS1D"),
    Station("XX.SIM6", -41.375, 174.910, 60.0, "RS3D"),
)
ROCK = Layer(0.0, 5.8, 3.36)
FIRST_ORIGIN_S = 25.0
EPISODE_S = 60  # each has one earthquake

_CHANNELS = ("EHZ", "EHN", "EHE")
_RATE_HZ = 100
_NOISE_COUNTS = 100.0
_WAVE_S = 20


@dataclass(frozen=True)
class Earthquake:
    latitude: float
    longitude: float
    depth_km: float
    strength: float = 1.0  # scales its waves


@dataclass(frozen=True)
class _Wave:
    velocity_km_s: float
    band_hz: tuple[float, float]
    counts_at_1_km: tuple[float, float, float]  # on each channel
    decay_s: float


_WAVES = (
    _Wave(ROCK.vp_km_s, (4.0, 18.0), (9000.0, 3000.0, 3000.0), 1.5),
    _Wave(ROCK.vs_km_s, (2.0, 8.0), (9000.0, 24000.0, 24000.0), 2.0),
)


def earthquake(episode: int) -> Earthquake:
    north, east, down, size = np.random.default_rng(episode).uniform(-1, 1, 4)
    return Earthquake(-41.25 + 0.07 * north, 175.03 + 0.12 * east, 10 + 3 * down, 10 ** (1.8 - 0.7 * size))


def seconds_of_motion(station: Station, start_ns: int) -> Iterator[list[Chunk]]:
    """For ever, a second at a time."""
    for episode in itertools.count():
        random = np.random.default_rng([episode, STATIONS.index(station)])
        chunks = minute_of_motion(
            station, earthquake(episode), start_ns + episode * EPISODE_S * NS_PER_S, random
        )
        for first in range(0, EPISODE_S * _RATE_HZ, _RATE_HZ):
            yield [chunk.part(first, first + _RATE_HZ) for chunk in chunks]


def minute_of_motion(
    station: Station, source: Earthquake, start_ns: int, random: np.random.Generator
) -> list[Chunk]:
    """The earthquake happens FIRST_ORIGIN_S into it."""
    network, code = station.id.split(".")
    channels = _CHANNELS[:1] if station.sensor == "RS1D" else _CHANNELS
    counts = _counts(source, range_km(source, station), random)
    return [Chunk(network, code, "00", name, start_ns, _RATE_HZ, row) for name, row in zip(channels, counts)]


def range_km(source: Earthquake, station: Station) -> float:
    distance_m = gps2dist_azimuth(source.latitude, source.longitude, station.latitude, station.longitude)[0]
    return math.hypot(distance_m / 1000, source.depth_km + station.elevation_m / 1000)


def _counts(source: Earthquake, path_km: float, random: np.random.Generator) -> np.ndarray:
    """Noise, with a burst for each wave that starts with a jolt and dies away."""
    counts = random.normal(0, _NOISE_COUNTS, (len(_CHANNELS), EPISODE_S * _RATE_HZ))
    elapsed_s = np.arange(_WAVE_S * _RATE_HZ) / _RATE_HZ
    for wave in _WAVES:
        envelope = np.exp(-elapsed_s / wave.decay_s) + 0.3 * np.exp(-elapsed_s / (3 * wave.decay_s))
        scattered = random.normal(0, 1, (len(_CHANNELS), len(elapsed_s))) * envelope
        scattered[:, :3] = 3.0
        burst = sosfilt(butter(2, wave.band_hz, "bandpass", fs=_RATE_HZ, output="sos"), scattered)
        burst *= source.strength
        first = round((FIRST_ORIGIN_S + path_km / wave.velocity_km_s) * _RATE_HZ)
        counts[:, first : first + len(elapsed_s)] += burst * np.array(wave.counts_at_1_km)[:, None] / path_km
    return counts.round().astype(np.int32)
