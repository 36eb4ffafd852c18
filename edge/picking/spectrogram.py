"""Log spectrograms, by a matrix product: for short frames that is quicker than numpy's FFT."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

_SILENCE = 1e-36


@lru_cache(maxsize=4)
def _hann_transform(length: int) -> np.ndarray:
    sample = np.arange(length)[:, None]
    angle = 2 * np.pi * sample * np.arange(length // 2 + 1) / length
    window = 0.5 - 0.5 * np.cos(2 * np.pi * sample / length)
    return (np.hstack([np.cos(angle), np.sin(angle)]) * window).astype(np.float32)


def sliding(waveform: np.ndarray, length: int) -> np.ndarray:
    """A view [start, row, length] of [row, sample]. numpy has its own only from 1.20."""
    rows, count = waveform.shape
    row_stride, stride = waveform.strides
    return as_strided(
        waveform, (count - length + 1, rows, length), (stride, row_stride, stride), writeable=False
    )


def log_magnitudes(waveform: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """log10 of the spectra of Hann frames that begin at `starts`: float32 [frame, bin, row]."""
    frames = sliding(waveform, length)[starts]
    parts = np.square(frames.reshape(-1, length) @ _hann_transform(length))
    bins = length // 2 + 1
    power = parts[:, :bins] + parts[:, bins:]
    power += _SILENCE
    logs = np.log10(power, out=power).reshape(len(starts), len(waveform), bins)
    spectra = np.empty((len(starts), bins, len(waveform)), np.float32)
    for row in range(len(waveform)):
        np.multiply(logs[:, row], 0.5, out=spectra[:, :, row])
    return spectra
