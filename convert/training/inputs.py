"""Model inputs for whole stretches of waveform, from the picker's own feature code."""

from __future__ import annotations

import numpy as np

from ...edge.picking.features import classifier_inputs, in_card_order, long_spectrogram, with_distance
from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.levelling import FRAME_SAMPLES, Leveller, levelled_waveform
from ...models.card import Card


def window_input(card: Card, filtered: np.ndarray, distance_km: float | None = None) -> np.ndarray:
    """The input for the last window of `filtered` [3, n]. A shorter waveform is one that has just begun."""
    window, length = card.window_samples, filtered.shape[1]
    if card.features in ("frames", "levelled"):
        frames = Leveller()(in_card_order(card, filtered[:, length % FRAME_SAMPLES :]))
        frames = frames[-window // FRAME_SAMPLES :]
        frames = np.pad(frames, ((window // FRAME_SAMPLES - len(frames), 0), (0, 0)))
        if card.features == "frames":
            return frames[None]
        levelled = levelled_waveform(frames)
        return with_distance(levelled, distance_km) if card.input_shape[-1] == 4 else levelled
    if length < window:
        filtered = np.pad(filtered, ((0, 0), (window - length, 0)), mode="reflect")
    if card.kind == "classifier":
        return classifier_inputs(card, filtered[:, -window:], np.zeros(1, int))[0]
    return long_spectrogram(in_card_order(card, filtered[:, -window:]))


def network_inputs(card: Card, waveforms: np.ndarray) -> np.ndarray:
    """Raw counts [n, sample, N E Z] at 100 Hz to float32 [n, *card.input_shape]."""
    sections = card_filter(card)
    return np.stack([window_input(card, filter_whole(sections, waveform.T)) for waveform in waveforms])
