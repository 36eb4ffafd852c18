"""Model inputs for whole stretches of waveform, from the picker's own feature code."""

from __future__ import annotations

import numpy as np

from ...edge.picking.features import classifier_inputs, in_card_order, long_window_input
from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.levelling import Leveller, levelled_waveform
from ...models.card import FRAME_SAMPLES, Card


def window_input(
    card: Card, filtered: np.ndarray, distance_km: float | None = None, missing_samples: int = 0
) -> np.ndarray:
    """The input for the last window of `filtered` [3, n], as if its last `missing_samples` had not come.

    A waveform shorter than the window is one that has just begun.
    """
    window, length = card.window_samples, filtered.shape[1]
    if card.kind == "classifier":
        filtered = np.pad(filtered, ((0, 0), (max(0, window - length), 0)), mode="reflect")
        return classifier_inputs(card, filtered[:, -window:], np.zeros(1, int))[0]
    data = in_card_order(card, filtered[:, length % FRAME_SAMPLES :])
    if card.kind == "streaming":
        inputs = np.zeros(card.input_shape, np.float32)
        frames = Leveller()(data)[-inputs.shape[1] :]
        inputs[0, -len(frames) :] = frames
        inputs[0, (window - missing_samples) // FRAME_SAMPLES :] = 0
        return inputs
    if card.features == "levelled":
        data = levelled_waveform(Leveller()(data)).T
    return long_window_input(card, data[:, -window:][:, : window - missing_samples], distance_km)


def network_inputs(card: Card, waveforms: np.ndarray) -> np.ndarray:
    """Raw counts [n, sample, N E Z] at 100 Hz to float32 [n, *card.input_shape]."""
    sections = card_filter(card)
    return np.stack([window_input(card, filter_whole(sections, waveform.T)) for waveform in waveforms])
