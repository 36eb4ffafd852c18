"""What a Wood-Anderson seismograph of gain 1 would have drawn."""

from __future__ import annotations

import functools

import numpy as np
from scipy import fft

from ..responses.epoch import ChannelEpoch

_PERIOD_S, _DAMPING = 0.8, 0.7
_TAPERED_SHARES = (0.7, 0.9)  # of the Nyquist frequency, where digitizers' filters set in
_LOW_CUTS_HZ = np.geomspace(0.03, 0.5, 30)
_DEAF_SHARE = 0.1  # of a sensor's best response to what it senses
_NARROW_LOW_CUT_HZ = 1.0
_PADDING_S = 10.0
_NM_PER_M = 1e9


def simulate_nm(counts: np.ndarray, rate_hz: float, epoch: ChannelEpoch) -> np.ndarray:
    """Two rows, from counts that start at zero.

    The first has all that the sensor hears. The second is for a small earthquake, which has little below
    1 Hz, under microseisms or drift.

    The high-passes are causal, so a large wave casts nothing ahead of itself, and a record may end anywhere.
    """
    length = 2 ** int(np.ceil(np.log2(len(counts) + _PADDING_S * rate_hz)))
    return fft.irfft(fft.rfft(counts, length) * _filters(epoch, rate_hz, length), length)[:, : len(counts)]


@functools.lru_cache(maxsize=128)
def _filters(epoch: ChannelEpoch, rate_hz: float, length: int) -> np.ndarray:
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    taper = np.sin(np.pi / 2 * np.interp(2 * frequencies_hz / rate_hz, _TAPERED_SHARES, (1, 0))) ** 2
    seismograph = _high_pass(frequencies_hz, 1 / _PERIOD_S, _DAMPING) * taper * _NM_PER_M
    ground = seismograph / epoch.counts_per_m(frequencies_hz)
    corners_hz = _low_cut_hz(epoch, rate_hz), _NARROW_LOW_CUT_HZ
    return np.array([ground * _high_pass(frequencies_hz, corner_hz, 0.5**0.5) for corner_hz in corners_hz])


def _low_cut_hz(epoch: ChannelEpoch, rate_hz: float) -> float:
    """Below this, undoing the response would only raise the sensor's own noise."""
    frequencies_hz = np.array([*_LOW_CUTS_HZ, rate_hz / 8, rate_hz / 2])
    gains = (np.abs(epoch.counts_per_m(frequencies_hz)) / frequencies_hz ** (1 + epoch.is_accelerometer))[:-1]
    return float(min(frequencies_hz[np.argmax(gains >= _DEAF_SHARE * gains.max())], _LOW_CUTS_HZ[-1]))


def _high_pass(frequencies_hz: np.ndarray, corner_hz: float, damping: float) -> np.ndarray:
    s = 1j * frequencies_hz / corner_hz
    return s**2 / (s**2 + 2 * damping * s + 1)
