"""Feeding waveforms to the picker."""

import functools

import numpy as np
import obspy

from shakepick.edge.picker import Picker
from shakepick.firmware_bridge.chunk import NS_PER_S, Chunk
from shakepick.models.loader import load_model

START_NS = 1_709_164_800 * NS_PER_S  # 2024-02-29
# Where the earthquake of `earthquake()` arrives.
P_S, S_S = 24.7, 25.7
THREE = ("EHZ", "EHN", "EHE")

model = functools.lru_cache(maxsize=None)(load_model)


def noise(duration_s, seed=0):
    """[Z N E, sample] at 100 Hz, as loud as what precedes the earthquake."""
    return np.random.default_rng(seed).normal(0, 8, (3, round(100 * duration_s)))


@functools.lru_cache(maxsize=1)
def _bundled_earthquake():
    stream = obspy.read().filter("highpass", freq=1.0)
    counts = np.array([stream.select(component=code)[0].data for code in "ZNE"])
    return counts * np.interp(np.arange(3000), (466, 470, 1500, 3000), (0, 1, 1, 0))


def earthquake(duration_s=60, p_s=P_S, gain=1.0, seed=0):
    """ObsPy's bundled local earthquake, laid over noise with its P at `p_s`."""
    return add_earthquake(noise(duration_s, seed), p_s, gain)


def add_earthquake(counts, p_s, gain=1.0):
    first = round(100 * p_s) - 470
    part = _bundled_earthquake()[:, max(0, -first) : counts.shape[1] - first]
    counts[:, max(0, first) : max(0, first) + part.shape[1]] += gain * part
    return counts


def chunks(counts, size=25, channels=THREE, rate_hz=100.0, start_ns=START_NS):
    """Packets of `size` samples, in the order in which a Shake sends them."""
    whole = [Chunk("AM", "TEST", "00", code, start_ns, rate_hz, row) for code, row in zip(channels, counts)]
    return [each.part(first, first + size) for first in range(0, len(counts[0]), size) for each in whole]


def seconds(timed):
    """Since START_NS, of a pick or of a chunk's start."""
    return (getattr(timed, "time_ns" if hasattr(timed, "phase") else "start_ns") - START_NS) / NS_PER_S


class Picked:
    """The outcome of feeding chunks to a new picker, and flushing it."""

    def __init__(self, fed, name="onset-net", **options):
        self.notices = []
        self.picker = Picker(model(name), on_notice=lambda *notice: self.notices.append(notice), **options)
        self.picks = [pick for chunk in fed for pick in self.picker.feed(chunk)] + self.picker.flush()
        self.picks.sort(key=lambda pick: pick.time_ns)

    def times_s(self, phase="PS"):
        return [seconds(pick) for pick in self.picks if pick.phase in phase]

    def told(self, kind):
        return [text for each, text in self.notices if each == kind]
