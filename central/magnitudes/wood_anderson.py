"""What a Wood-Anderson seismograph of gain 1 would have drawn."""

from __future__ import annotations

import functools

import numpy as np
from scipy import fft

from ..responses.epoch import ChannelEpoch

# The corners of two high-passes. The first leaves the standard's band whole. The second is for a small
# earthquake, which has little below 1 Hz, under the microseisms or the drift of a geophone.
LOW_CUTS_HZ = (0.1, 1.0)

_PERIOD_S, _DAMPING = 0.8, 0.7
_TAPERED_SHARES = (0.7, 0.9)  # of the Nyquist frequency, where digitizers' filters set in
_PADDING_S = 10.0
_NM_PER_M = 1e9


def simulate_nm(counts: np.ndarray, rate_hz: float, epoch: ChannelEpoch) -> np.ndarray:
    """A row for each of LOW_CUTS_HZ. The counts must start at zero.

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
    return np.array([ground * _high_pass(frequencies_hz, corner_hz, 0.5**0.5) for corner_hz in LOW_CUTS_HZ])


def _high_pass(frequencies_hz: np.ndarray, corner_hz: float, damping: float) -> np.ndarray:
    s = 1j * frequencies_hz / corner_hz
    return s**2 / (s**2 + 2 * damping * s + 1)
