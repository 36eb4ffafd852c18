"""Which samples of its window a model's outputs speak of."""

from __future__ import annotations

import numpy as np

from ...models.card import LONG_FFT, LONG_HOP, Card


def output_positions(card: Card, phase: str) -> np.ndarray:
    """The sample, counted from the window's start, at the centre of each output step."""
    steps = card.output_shape[-2]
    if card.kind == "streaming":
        stop = card.window_samples - card.lookahead_samples[phase]
        return np.arange(stop - steps * card.shift_samples, stop)
    if card.features == "long-spectrogram":
        return LONG_FFT // 2 + LONG_HOP * np.arange(steps)
    step = card.window_samples // steps
    return step // 2 + step * np.arange(steps)
