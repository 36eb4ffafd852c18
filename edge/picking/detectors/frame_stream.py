"""Levelled frames from a waveform that comes in pieces of any length."""

from __future__ import annotations

import numpy as np

from ....models.card import FRAME_SAMPLES, Card
from ..features import in_card_order
from ..levelling import FRAME_FEATURES, Leveller


class FrameStream:
    def __init__(self, card: Card, skipped_samples: int = 0) -> None:
        self._card, self._to_skip = card, skipped_samples
        self._leveller = Leveller()
        self._rest = np.empty((3, 0), np.float32)

    def __call__(self, waveform: np.ndarray) -> np.ndarray:
        """[frame, feature] for the frames that `waveform` completes."""
        waveform, self._to_skip = waveform[:, self._to_skip :], max(0, self._to_skip - waveform.shape[1])
        waveform = np.concatenate([self._rest, waveform], axis=1)
        whole = waveform.shape[1] - waveform.shape[1] % FRAME_SAMPLES
        self._rest = waveform[:, whole:].copy()
        if not whole:
            return np.empty((0, FRAME_FEATURES), np.float32)
        return self._leveller(in_card_order(self._card, waveform[:, :whole]))
