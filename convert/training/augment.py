"""Changes to a waveform [N E Z, sample] that stand for other sites, paths and instruments."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import signal

from ...edge.picking.grid import RATE_HZ, samples

_STRETCH_STEPS = 10
_LEVEL_FADES_S_PER_NEPER = 3.0  # the features' running power has a memory of 1.5 s


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def rms(waveform: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(waveform, dtype=np.float64)))) + 1e-12


@lru_cache(maxsize=64)
def _lowpass_taps(up: int, down: int) -> np.ndarray:
    return signal.firwin(12 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 6.0)).astype(np.float32)


def stretch(waveform: np.ndarray, factor: float) -> tuple[np.ndarray, float]:
    """Slow the waveform down by about `factor`. Also gives the exact factor."""
    up = round(factor * _STRETCH_STEPS)
    if up == _STRETCH_STEPS:
        return waveform, 1.0
    common = math.gcd(up, _STRETCH_STEPS)
    up, down = up // common, _STRETCH_STEPS // common
    return signal.resample_poly(waveform, up, down, axis=1, window=_lowpass_taps(up, down)), up / down


def turn(waveform: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rotate the horizontals, flip polarities and change the ratio of horizontal to vertical."""
    angle, gain = rng.uniform(0, 2 * np.pi), log_uniform(rng, 0.6, 1.6)
    cos, sin = gain * math.cos(angle), gain * math.sin(angle)
    signs = np.where(rng.random((3, 1)) < 0.5, -1, 1)
    return (signs * np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])).astype(np.float32) @ waveform


def resonator(frequency_hz: float, damping: float) -> np.ndarray:
    """The polynomial of a pair of poles or zeros."""
    angle = 2 * np.pi * frequency_hz / RATE_HZ
    radius = math.exp(-damping * angle)
    return np.array([1, -2 * radius * math.cos(angle * math.sqrt(1 - min(damping, 1) ** 2)), radius**2])


def colour(waveform: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Tilt the spectrum and add a site's resonance. Minimum-phase filters keep onsets in place."""
    zeros, poles = np.ones(1), np.ones(1)
    if rng.random() < 0.5:
        tilt = np.array([1, -rng.uniform(0.2, 0.85)])
        zeros, poles = (tilt, poles) if rng.random() < 0.5 else (zeros, tilt)
    if rng.random() < 0.3:
        frequency_hz, damping = log_uniform(rng, 2, 30), rng.uniform(0.08, 0.25)
        zeros = np.convolve(zeros, resonator(frequency_hz, damping * rng.uniform(1.5, 4)))
        poles = np.convolve(poles, resonator(frequency_hz, damping))
    if rng.random() < 0.08:  # a bare 4.5 Hz geophone
        zeros, poles = np.convolve(zeros, [1, -2, 1]), np.convolve(poles, resonator(4.5, 0.7))
    if len(zeros) == len(poles) == 1:
        return waveform
    return signal.lfilter(zeros, poles, waveform, axis=1).astype(np.float32)


def sharpen(waveform: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the bumps in real noise stand out, as if their source were nearer."""
    if waveform.shape[1] < 2 * RATE_HZ:
        return waveform
    waveform = signal.lfilter([1, -1], [1, -0.9], waveform - waveform[:, :1], axis=1).astype(np.float32)
    window = np.hanning(round(RATE_HZ * log_uniform(rng, 0.15, 1.5)))
    level = np.sqrt(np.convolve(np.square(waveform).sum(axis=0), window, "same")) + 1e-20
    return waveform * (np.clip(level / np.median(level), 1, 6) ** rng.uniform(0.4, 1.6)).astype(np.float32)


def after_loud_burst(waveform: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """Puts violent shaking before it, which lifts the running levels as a mainshock does for its aftershocks.

    Also gives how many of the waveform's own samples are lost under those levels.
    """
    gain, loud, calm = log_uniform(rng, 20, 3e5), samples(rng.uniform(5, 30)), samples(rng.uniform(-10, 30))
    start = waveform[:, : samples(3)]
    before = loud + max(0, calm)
    joined = np.concatenate([mirrored(start, -before, before), waveform], axis=1)
    burst = joined[:, : before - calm]
    burst += gain * start.std(axis=1, keepdims=True) * rng.normal(size=burst.shape)
    return joined, samples(_LEVEL_FADES_S_PER_NEPER * math.log(gain)) - calm


def band_limit(waveform: np.ndarray, corner_hz: int) -> np.ndarray:
    """What a digitizer with a lower rate records."""
    taps = _anti_alias_taps(corner_hz)
    return np.stack([np.convolve(row, taps, "same") for row in waveform])


@lru_cache(maxsize=32)
def _anti_alias_taps(corner_hz: int) -> np.ndarray:
    return signal.firwin(41, corner_hz, window=("kaiser", 7.0), fs=RATE_HZ).astype(np.float32)


def mirrored(waveform: np.ndarray, first: int, count: int) -> np.ndarray:
    """Samples `first` to `first + count` of the waveform, mirrored to and fro beyond its ends."""
    period = 2 * waveform.shape[1] - 2
    index = np.arange(first, first + count) % period
    return waveform.take(np.minimum(index, period - index), axis=1)
