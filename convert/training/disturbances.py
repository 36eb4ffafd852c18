"""Synthetic household and street noise, which quiet observatory recordings lack."""

from __future__ import annotations

import numpy as np
from scipy import signal

from ...edge.picking.grid import RATE_HZ, samples
from .augment import log_uniform, resonator


def _floor_modes(excitation: np.ndarray, rng: np.random.Generator, low_hz: float) -> np.ndarray:
    """A building's answer to a force: a few damped modes, each with its own direction."""
    motion = np.zeros((3, excitation.shape[-1]))
    for _ in range(rng.integers(1, 4)):
        poles = resonator(log_uniform(rng, low_hz, 46), log_uniform(rng, 0.02, 0.3))
        motion += rng.normal(size=(3, 1)) * signal.lfilter([1, 0, -1], poles, excitation, axis=-1)
    return motion


def _knocks(rng: np.random.Generator) -> np.ndarray:
    """A door, a dropped thing, hammering or footsteps."""
    count = 1 if rng.random() < 0.5 else int(rng.integers(2, 16))
    pace, decay = samples(rng.uniform(0.35, 1.2)), log_uniform(rng, 0.5, 14)
    force = np.zeros((3, count * pace + samples(3)))
    swell = np.sin(np.pi * (np.arange(count) + 1) / (count + 1)) ** rng.uniform(0, 2)
    for number in range(count):
        at = number * pace + rng.integers(1, 8)
        burst = (rng.normal(size=80) + 0.4 * rng.normal(size=(3, 80))) * np.exp(-np.arange(80) / decay)
        force[:, at : at + 80] += burst * swell[number] * rng.uniform(0.5, 1)
    return _floor_modes(force, rng, 9)


def _machine(rng: np.random.Generator) -> np.ndarray:
    """A motor that starts, runs evenly and stops."""
    time_s = np.arange(samples(log_uniform(rng, 1.5, 40))) / RATE_HZ
    if rng.random() < 0.6:
        frequency_hz = log_uniform(rng, 6, 49) * (1 - 0.6 * np.exp(-time_s / log_uniform(rng, 0.01, 1)))
        turns = np.cumsum(frequency_hz) / RATE_HZ
        hum = sum(
            rng.normal(size=(3, 1)) / harmonic * np.sin(2 * np.pi * (harmonic * turns + rng.random((3, 1))))
            for harmonic in (1, 2, 3)
        )
    else:
        hum = _floor_modes(rng.normal(size=(3, len(time_s))), rng, 12)
    rise = 1 - np.exp(-time_s / log_uniform(rng, 0.01, 0.6))
    jolt = 1 + rng.uniform(0, 2) * np.exp(-time_s / 0.2)
    return hum * rise * rise[::-1] * jolt


def _vehicle(rng: np.random.Generator) -> np.ndarray:
    """A swell with no onset, and the jolts of its axles."""
    count = samples(log_uniform(rng, 3, 25))
    force = rng.normal(size=(3, count))
    for at in rng.integers(count // 3, 2 * count // 3, rng.integers(0, 4)):
        force[:, at : at + 8] *= rng.uniform(2, 6)
    return _floor_modes(force * np.hanning(count) ** rng.uniform(1, 4), rng, 5)


def _sway(rng: np.random.Generator) -> np.ndarray:
    """A lorry sets a bridge, a house or soft ground swinging, at nearly one low pitch."""
    push = samples(log_uniform(rng, 0.6, 5))
    force = np.pad(rng.normal(size=(3, push)) * np.hanning(push), ((0, 0), (0, samples(12))))
    poles = resonator(log_uniform(rng, 2.2, 6), log_uniform(rng, 0.02, 0.08))
    swing = signal.lfilter([1, 0, -1], poles, signal.lfilter([1], poles, force))
    return rng.normal(size=(3, 1)) * swing * np.linspace(1, 0, force.shape[1])


def _glitch(rng: np.random.Generator) -> np.ndarray:
    """An electrical spike or a step in the offset."""
    decay = log_uniform(rng, 0.3, 3) if rng.random() < 0.6 else log_uniform(rng, 10, 100)
    channels = rng.normal(size=(3, 1)) * (rng.random((3, 1)) < 0.7)
    return channels * np.exp(-np.arange(samples(6)) / decay)


def add_disturbance(waveform: np.ndarray, noise_level: float, rng: np.random.Generator) -> None:
    kinds = (_knocks, _knocks, _knocks, _machine, _machine, _vehicle, _vehicle, _sway, _glitch)
    motion = kinds[rng.integers(len(kinds))](rng)
    motion *= noise_level * log_uniform(rng, 4, 150) / (np.abs(motion).max() + 1e-12)
    at = rng.integers(waveform.shape[1])
    room = waveform[:, at : at + motion.shape[1]]
    room += motion[:, : room.shape[1]]
