"""Synthetic recordings, from which a conversion learns its int8 ranges when it is given no data."""

from __future__ import annotations

import numpy as np

from ...edge.picking.grid import EAST, NORTH, RATE_HZ, VERTICAL, samples
from ..training.augment import log_uniform, rms
from ..training.disturbances import add_disturbance


def _coloured(
    rng: np.random.Generator, count: int, low_hz: float, high_hz: float, steepness: float
) -> np.ndarray:
    """Three components of unit noise in a band, with a site's bumps in its spectrum."""
    frequency_hz = np.fft.rfftfreq(count, 1 / RATE_HZ) + 1e-6
    bumps = np.interp(frequency_hz, np.linspace(0, RATE_HZ / 2, 25), rng.normal(0, 0.5, 25))
    gain = np.exp(bumps) / (1 + (low_hz / frequency_hz) ** 2) / (1 + (frequency_hz / high_hz) ** steepness)
    noise = np.fft.irfft(gain * np.fft.rfft(rng.normal(size=(3, count))), count)
    return noise / rms(noise)


def _wave_train(
    rng: np.random.Generator, count: int, corner_hz: float, decay_s: float, direction: np.ndarray
) -> np.ndarray:
    """A polarised pulse, and a coda that is scattered onto all components."""
    time_s = np.arange(count) / RATE_HZ
    pulse, coda = (_coloured(rng, count, corner_hz / 3, corner_hz, rng.uniform(2, 5)) for _ in range(2))
    rise = 1 - np.exp(-time_s / log_uniform(rng, 0.005, 0.15))
    direct = direction[:, None] * pulse[0] * np.exp(-time_s / log_uniform(rng, 0.08, 0.6))
    scattered = (0.25 + np.abs(direction))[:, None] * coda * np.exp(-time_s / decay_s)
    return rise * (direct + rng.uniform(0.15, 0.7) * scattered)


def _earthquake(rng: np.random.Generator, count: int, s_delay: int) -> np.ndarray:
    """P begins at the first sample and has about unit size."""
    corner_hz, decay_s = log_uniform(rng, 3, 30), s_delay / RATE_HZ * rng.uniform(0.4, 1.2) + 0.3
    azimuth = rng.uniform(0, 2 * np.pi)
    cos, sin, slant = np.cos(azimuth), np.sin(azimuth), rng.uniform(0.1, 0.6)
    motion = _wave_train(rng, count, corner_hz, decay_s, np.array([slant * cos, slant * sin, 1]))
    s_wave = _wave_train(
        rng, count, corner_hz * rng.uniform(0.5, 0.9), decay_s, np.array([-sin, cos, slant / 2])
    )
    motion[:, s_delay:] += log_uniform(rng, 1.5, 8) * s_wave[:, :-s_delay]
    return motion


def _as_recorded(rng: np.random.Generator, waveform: np.ndarray) -> np.ndarray:
    """Stations differ in their bandwidth, their gain and the components that they have."""
    if rng.random() < 0.4:
        frequency_hz = np.fft.rfftfreq(waveform.shape[1], 1 / RATE_HZ)
        anti_alias = 1 / (1 + (frequency_hz / rng.uniform(18, 44)) ** 40)
        waveform = np.fft.irfft(anti_alias * np.fft.rfft(waveform), waveform.shape[1])
    waveform = np.round(waveform * log_uniform(rng, 5, 5000))
    if rng.random() < 0.1:
        limit = np.abs(waveform[VERTICAL]).max() * rng.uniform(0.2, 0.8)
        waveform = np.clip(waveform, -limit, limit)
    if rng.random() < 0.25:
        waveform[[NORTH, EAST]] = 0
    return waveform


def synthetic_recording(rng: np.random.Generator, count: int) -> tuple[np.ndarray, list[int]]:
    """Counts [sample, N E Z] with one earthquake in the middle third, and the samples of its P and S."""
    waveform = _coloured(rng, count, log_uniform(rng, 0.1, 5), log_uniform(rng, 1, 50), rng.uniform(0.5, 3))
    waveform *= np.exp(rng.normal(0, 0.25, (3, 1)))
    level = rms(np.diff(waveform[VERTICAL]))
    if rng.random() < 0.4:
        add_disturbance(waveform, level, rng)
    p = int(rng.integers(count // 3, count // 2))
    s_delay = min(samples(log_uniform(rng, 0.6, 15)), count // 6)
    waveform[:, p:] += level * log_uniform(rng, 2, 1000) * _earthquake(rng, count - p, s_delay)
    return _as_recorded(rng, waveform).T.astype(np.float32), [p, p + s_delay]
