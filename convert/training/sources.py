"""Large and distant earthquakes, which labelled data sets lack, made from small and near ones."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from ...edge.picking.filters import butterworth
from ...edge.picking.grid import RATE_HZ, VERTICAL, samples
from . import augment
from .augment import log_uniform, mirrored, rms

# An analyst would put the onset about this long before the signal matches the noise.
_SEEN_AHEAD = samples(0.3)
_LONGEST_GROWTH_WITH_S = 1.5
_TELESEISMIC_BAND = np.array([[*each[:3], 1, *each[3:]] for each in butterworth(0.9, 3.0, 2)])


@dataclass
class Quake:
    """Positions are samples of `waveform` [N E Z, sample]."""

    waveform: np.ndarray
    arrivals: dict[str, float]
    # Phase, first and last sample of where an arrival may be but has no label.
    unlabelled: list[tuple[str, float, float]] = field(default_factory=list)


def teleseismic_level(waveform: np.ndarray) -> float:
    """The vertical's level in the band that a distant P has."""
    return rms(signal.sosfilt(_TELESEISMIC_BAND, waveform[VERTICAL] - waveform[VERTICAL, 0]))


def _rupture(growth_s: float, rng: np.random.Generator) -> np.ndarray:
    """Noise whose envelope grows as a power of time and then fades. Its later parts are lower in pitch."""
    time = (np.arange(samples(2.5 * growth_s)) + 1) / samples(growth_s)
    envelope = np.where(time < 1, time ** rng.uniform(1, 2.5), np.exp(-2.5 * (time - 1)))
    white = rng.normal(size=len(time))
    low = signal.lfilter([1], [1, -rng.uniform(0, 0.92)], white)
    share = np.minimum(time, 1) * rng.random()
    return (envelope * ((1 - share) * white + share * low / rms(low))).astype(np.float32)


def grown(
    quake: Quake, quiet: np.ndarray, rng: np.random.Generator, growth_s: float, visible_after_s: float
) -> Quake:
    """A rupture of many copies of this earthquake, over its own noise, which it matches a while after P."""
    p = int(quake.arrivals["P"])
    source = np.diff(quake.waveform[:, p - 1 :], axis=1)  # without the microseism, which would grow too
    motion = signal.fftconvolve(source, _rupture(growth_s, rng)[None], axes=1)[:, : source.shape[1]]
    motion = signal.lfilter([1], [1, -0.95], motion, axis=1)
    visible = samples(min(visible_after_s, growth_s / 2))
    at_noise = rms(np.diff(motion[VERTICAL, max(0, visible - 8) : visible + 8]))
    waveform = quake.waveform.copy()
    waveform[:, p:] = mirrored(quiet, 0, source.shape[1])
    waveform[:, p:] += motion * (rms(np.diff(quiet[VERTICAL])) / at_noise)
    arrivals, unlabelled = {"P": quake.arrivals["P"] + max(0, visible - _SEEN_AHEAD)}, list(quake.unlabelled)
    for phase, at in quake.arrivals.items():
        if phase.startswith("S") and growth_s <= _LONGEST_GROWTH_WITH_S:
            arrivals[phase] = at + samples(0.15 * growth_s)
        elif phase != "P" and at > p + _SEEN_AHEAD:
            unlabelled.append((phase[0], at - samples(0.3), at + samples(0.6 * growth_s)))
    return Quake(waveform, arrivals, unlabelled)


def distant(quake: Quake, rng: np.random.Generator) -> Quake:
    """Its P and that wave's coda alone, slowed down and with the high pitches absorbed on the way."""
    p = int(quake.arrivals["P"])
    stop = int(min((at for phase, at in quake.arrivals.items() if phase[0] == "S"), default=p + samples(5)))
    first = max(0, p - samples(4))
    piece = quake.waveform[:, first : max(p + samples(0.6), min(stop - samples(0.1), p + samples(7)))]
    piece = signal.lfilter([1, -1], [1, -0.8], piece - piece[:, :1], axis=1).astype(np.float32)
    piece, factor = augment.stretch(piece, round(log_uniform(rng, 2.5, 7)))
    corner_hz = log_uniform(rng, 0.7, 3.5)
    absorbed = signal.lfilter(*signal.butter(3, corner_hz, fs=RATE_HZ), piece, axis=1).astype(np.float32)
    absorbed[:VERTICAL] *= rng.uniform(0.4, 1)  # it comes from below
    return Quake(absorbed[:, : -samples(0.3)], {"P": (p - first) * factor + samples(0.2 / corner_hz)})
