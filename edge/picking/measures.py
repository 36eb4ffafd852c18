"""What a locator wants to know of an arrival, measured on the filtered waveform."""

from __future__ import annotations

import math

import numpy as np

from .grid import VERTICAL, samples
from .history import History

SIGNAL_SAMPLES = samples(1.0)
NOISE_SAMPLES = samples(2.0)
_MARGIN = samples(0.1)
_ONSET_DOUBT = samples(0.3)
_LOUDEST_OVER_NOISE = 3.0
_FIRST_MOTION_BEFORE, _FIRST_MOTION_AFTER = samples(0.05), samples(0.1)
_SUDDEN_RISE, _RISE_BEFORE, _RISE_AFTER = 6.0, samples(0.2), samples(0.12)


def rms(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, dtype=np.float64).mean()) if values.size else 0.0


def sudden_rise(waveform: History, first: int, stop: int) -> int | None:
    """Where in that span the vertical first leaps, if it does."""
    values = waveform.between(first, stop)[VERTICAL]
    energy = np.concatenate([[0], np.cumsum(np.square(values, dtype=np.float64))])
    at = np.arange(_RISE_BEFORE, len(energy) - _RISE_AFTER)
    before = (energy[at] - energy[at - _RISE_BEFORE]) / _RISE_BEFORE
    after = (energy[at + _RISE_AFTER] - energy[at]) / _RISE_AFTER
    leaps = at[after > _SUDDEN_RISE**2 * before]
    return max(first, waveform.start) + int(leaps[0]) if len(leaps) else None


def amplitude_counts(waveform: History, rows: slice, onset: int) -> float:
    return float(np.abs(waveform.between(onset, onset + SIGNAL_SAMPLES)[rows]).max())


def snr_db(waveform: History, rows: slice, onset: int) -> float | None:
    signal = rms(waveform.between(onset, onset + SIGNAL_SAMPLES)[rows])
    noise = rms(waveform.between(onset - NOISE_SAMPLES, onset - _MARGIN)[rows])
    return 20 * math.log10(signal / noise) if signal and noise else None


def prominence(waveform: History, onset: int, past_samples: int) -> float:
    """The vertical's level after an onset, over that of the loudest second in the stretch before it."""
    past = waveform.between(onset - _ONSET_DOUBT - past_samples, onset - _ONSET_DOUBT)[VERTICAL]
    seconds = past[len(past) % SIGNAL_SAMPLES :].reshape(-1, SIGNAL_SAMPLES)
    loudest = max(map(rms, seconds), default=0.0)
    # An earthquake that has died down must not hide the next one.
    noise = rms(waveform.between(onset - NOISE_SAMPLES, onset - _MARGIN)[VERTICAL])
    level = min(loudest, _LOUDEST_OVER_NOISE * noise)
    return rms(waveform.between(onset, onset + SIGNAL_SAMPLES)[VERTICAL]) / level if level else math.inf


def polarity(waveform: History, onset: int) -> str | None:
    """The direction of the first swing out of the noise, unless that swing is weak or has a forerunner."""
    noise = rms(waveform.between(onset - NOISE_SAMPLES // 2, onset - _MARGIN)[VERTICAL])
    motion = waveform.between(onset - _FIRST_MOTION_BEFORE, onset + 2 * _FIRST_MOTION_AFTER)[VERTICAL]
    # The share of the peak passes over the ripple that anti-alias filters put ahead of a sharp onset.
    level = max(5 * noise, 0.04 * float(np.abs(motion).max()))
    clear = np.flatnonzero(np.abs(motion[: _FIRST_MOTION_BEFORE + _FIRST_MOTION_AFTER]) > level)
    if not len(clear) or clear[0] == 0:
        return None
    direction = np.sign(motion[clear[0]])
    if (-direction * motion[: clear[0]]).max() > 0.6 * level:
        return None
    return "up" if direction > 0 else "down"
