"""Shakes' counts for earthquakes of a known ML, made with filters that owe nothing to the hub's."""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy import signal

from shakepick.central.catalogue import database, events, picks
from shakepick.central.event import Arrival, Event, Origin
from shakepick.central.magnitudes.scale import Scale
from shakepick.central.magnitudes.sizer import Sizer
from shakepick.central.responses.lookup import Responses
from shakepick.central.waveforms.source import joined
from shakepick.edge.waveform_message import Piece, encode_piece, waveform_topic
from shakepick.firmware_bridge.chunk import Chunk
from support.networks import START_NS, distance_km, network

RATE_HZ = 100.0
BEFORE_S, LENGTH_S = 20, 100
RS3D_CHANNELS = ("EHZ", "EHN", "EHE")
VERTICAL_SHARE = 10**-0.25
FULL_SCALE = 2**23 - 1
# From displacement in metres.
WOOD_ANDERSON = ([0, 0], [-5.498 + 5.609j, -5.498 - 5.609j], 1.0)
GEOPHONE = ([0, 0, 0, 0], [-1, -3.03, -3.03, -666.67], 673.959 * 3.6e8)
ACCELEROMETER = ([0, 0], [], 3.85e5)


def shakes(count, **layout):
    return [replace(station, sensor="RS3D") for station in network(count, **layout)]


def filtered(samples, zeros_poles_gain):
    angular = 2 * np.pi * np.fft.rfftfreq(len(samples), 1 / RATE_HZ)
    return np.fft.irfft(np.fft.rfft(samples) * signal.freqs_zpk(*zeros_poles_gain, angular)[1], len(samples))


def _displacement_m(station, quake, magnitude, random, rise_s):
    times_s = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ - BEFORE_S
    envelope = np.zeros(len(times_s))
    for phase, size in (("P", 0.15), ("S", 1.0)):
        ages = np.maximum(times_s - quake.arrival_s(station, phase), 0) / rise_s
        envelope += size * (ages * np.exp(1 - ages) + 0.1 * np.minimum(ages, 1) * np.exp(-ages / 10))
    carrier = sum(np.sin(2 * np.pi * (hz * times_s + random.random())) / hz for hz in (2.3, 3.7, 5.9))
    range_km = math.hypot(distance_km(quake, station), quake.depth_km + station.elevation_m / 1000)
    amplitude_nm = 10 ** (magnitude - 1.11 * math.log10(range_km) - 0.00189 * range_km + 2.09)
    wave = envelope * carrier
    return wave * 1e-9 * amplitude_nm / np.abs(filtered(wave, WOOD_ANDERSON)).max()


def recording(station, *sized_quakes, channels=RS3D_CHANNELS, noise_counts=20.0, rise_s=0.5):
    """A chunk for each channel, from pairs of an Earthquake and its ML at this station."""
    chunks = []
    for channel in channels:
        random = np.random.default_rng(list(f"{station.id}{channel}".encode()))
        motion_m = sum(_displacement_m(station, *each, random, rise_s) for each in sized_quakes)
        motion_m *= VERTICAL_SHARE if channel.endswith("Z") else 1
        counts = filtered(motion_m, ACCELEROMETER if channel[1] == "N" else GEOPHONE)
        counts += 16_000 + random.normal(0, noise_counts, len(counts))
        counts = np.clip(counts, -FULL_SCALE, FULL_SCALE).round().astype(np.int32)
        chunks.append(
            Chunk(*station.id.split("."), "00", channel, START_NS - BEFORE_S * 10**9, RATE_HZ, counts)
        )
    return chunks


def during(chunk, start_s, end_s):
    """The part between two times, in seconds from START_NS."""
    return chunk.part(*(chunk.samples_before(START_NS + round(time_s * 1e9)) for time_s in (start_s, end_s)))


def piece_message(chunk, sensor=None):
    return waveform_topic(f"{chunk.network}.{chunk.station}"), encode_piece(Piece(chunk, sensor=sensor))


def in_pieces(chunks, size=500):
    """In order of time."""
    pieces = [chunk.part(i, i + size) for chunk in chunks for i in range(0, len(chunk.counts), size)]
    return sorted(pieces, key=lambda piece: piece.start_ns)


def true_event(name, quake, stations):
    """As a faultless locator would give it."""
    by_id = {station.id: station for station in stations}
    arrivals = tuple(
        Arrival(pick, 0.0, distance_km(quake, by_id[f"{pick.network}.{pick.station}"]), 0.0, 1.0)
        for pick in quake.picks(stations, error_s=0)
    )
    place = quake.time_ns, quake.latitude, quake.longitude, quake.depth_km
    origin = Origin(*place, 0.1, 0.5, 0.5, 0.0, 1.0, 0.0, 90.0, len(arrivals), len(stations), 20.0, ())
    return Event(name, 1, origin, arrivals)


def save_events(connection, known_events, stray_picks=()):
    for pick in [*(arrival.pick for event in known_events for arrival in event.arrivals), *stray_picks]:
        picks.add(connection, pick)
    events.save(connection, known_events)


class Recorded:
    """Chunks as a source of waveforms."""

    def __init__(self, chunks):
        self._chunks = chunks

    def read(self, station_id, start_ns, end_ns):
        own = (chunk for chunk in self._chunks if f"{chunk.network}.{chunk.station}" == station_id)
        return joined(own, start_ns, end_ns)

    def sensor(self, station_id):
        return ""


def sized(stations, quakes, chunks, stray_picks=(), scale=None):
    """An event for each earthquake, measured on the chunks."""
    connection = database.open_in_memory()
    known = [true_event(f"quake{index}", quake, stations) for index, quake in enumerate(quakes)]
    save_events(connection, known, stray_picks)
    sizer = Sizer(stations, Recorded(chunks), Responses(stations), scale or Scale(), print)
    for event in known:
        sizer.size(connection, event.id)
    return list(map(functools.partial(events.find, connection), (event.id for event in known)))
