"""Model inputs from a filtered waveform [N E Z, sample]. The picker and training both use these."""

from __future__ import annotations

import math

import numpy as np

from ...models.card import CLASSIFIER_FFT, CLASSIFIER_HOP, LONG_FFT, LONG_HOP, Card
from .grid import VERTICAL
from .spectrogram import log_magnitudes, sliding

_FLOOR_DECADES = 5


def with_vertical_copies(waveform: np.ndarray) -> np.ndarray:
    """Classifiers work far better with the vertical in place of a missing horizontal than with zeros."""
    return np.where(waveform == 0, waveform[VERTICAL], waveform)


def in_card_order(card: Card, waveform: np.ndarray) -> np.ndarray:
    if card.channel_order == "NEZ":
        return waveform
    return waveform[["NEZ".index(component) for component in card.channel_order]]


def classifier_inputs(card: Card, waveform: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The windows that begin at the ascending `starts`, each scaled to a peak of one."""
    length = card.window_samples
    waveform = in_card_order(card, with_vertical_copies(waveform[:, starts[0] : starts[-1] + length]))
    starts = starts - starts[0]
    peaks = np.maximum(sliding(np.abs(waveform).max(axis=0)[None], length)[starts, 0].max(axis=1), 1e-18)
    if card.features == "waveform":
        return np.ascontiguousarray(
            (sliding(waveform, length)[starts] / peaks[:, None, None]).transpose(0, 2, 1)
        )
    # Overlapping windows share frames, since scaling a window only shifts its log spectrum.
    frame_starts = starts[:, None] + np.arange(0, length - CLASSIFIER_FFT + 1, CLASSIFIER_HOP)
    needed = np.zeros(waveform.shape[1], bool)
    needed[frame_starts] = True
    distinct = np.flatnonzero(needed)
    spectra = log_magnitudes(waveform, distinct, CLASSIFIER_FFT) / _FLOOR_DECADES
    inputs = spectra.take(np.searchsorted(distinct, frame_starts), axis=0)
    inputs -= (np.log10(peaks) / _FLOOR_DECADES)[:, None, None, None]
    return np.maximum(inputs, -1, out=inputs)


def _long_spectrogram(waveform: np.ndarray) -> np.ndarray:
    """[frame, 195]: each bin in decades above its own lower quartile, which is the site's noise."""
    starts = np.arange(0, waveform.shape[1] - LONG_FFT + 1, LONG_HOP)
    spectra = log_magnitudes(with_vertical_copies(waveform), starts, LONG_FFT).reshape(len(starts), -1)
    quartile = np.partition(spectra, len(spectra) // 4, axis=0)[len(spectra) // 4]
    return np.clip(spectra - quartile, -1, 4)


def long_window_input(card: Card, data: np.ndarray, distance_km: float | None) -> np.ndarray:
    """One window's input from [3, sample], levelled if the card says so. Zeros follow data that end early."""
    inputs = np.zeros(card.input_shape, np.float32)
    features = data.T if card.features == "levelled" else _long_spectrogram(data)
    inputs[: len(features), : features.shape[1]] = features
    # A channel beyond the features tells the model the rough epicentral distance. Zero means unknown.
    inputs[:, features.shape[1] :] = 0.0 if distance_km is None else math.log10(1 + distance_km) / 3
    return inputs
