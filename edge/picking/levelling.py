"""Features that do not depend on gain: the waveform over its own running level."""

from __future__ import annotations

import numpy as np

from ...models.card import FRAME_SAMPLES
from .filters import RunningMean
from .grid import EAST, NORTH, RATE_HZ, VERTICAL

WAVEFORM_FEATURES = 3 * FRAME_SAMPLES
FRAME_FEATURES = WAVEFORM_FEATURES + 4
_FRAMES_PER_S = RATE_HZ / FRAME_SAMPLES
_ENVELOPE_S, _LEVEL_S, _BACKGROUND_S = 0.15, 1.5, 20.0
_SILENCE = 1e-30
_LIMIT = 3.0  # bounds every feature, so that one int8 scale suits them all


class Leveller:
    """Turns a filtered waveform into frames of 40 ms.

    A frame holds four samples of N, E and Z, divided by the running RMS and compressed by a signed
    log; then the vertical and horizontal envelopes over that level, the level over the background,
    and a one that tells data from the zeros beyond their ends.
    """

    def __init__(self) -> None:
        self._level = RunningMean(_LEVEL_S * _FRAMES_PER_S)
        self._background = RunningMean(_BACKGROUND_S * _FRAMES_PER_S)
        self._envelopes = [RunningMean(_ENVELOPE_S * _FRAMES_PER_S) for _ in range(2)]

    def __call__(self, waveform: np.ndarray) -> np.ndarray:
        """float32 [3, 4 n] to [n, 16]."""
        # Time runs along the last axis until the end, because numpy is slow on short rows.
        by_sample = waveform.reshape(3, -1, FRAME_SAMPLES).transpose(2, 0, 1).copy()
        energy = np.square(by_sample).sum(axis=0).astype(np.float64) / FRAME_SAMPLES
        vertical, horizontal = energy[VERTICAL], (energy[NORTH] + energy[EAST]) / 2
        level = self._level((vertical + horizontal) / 2) + _SILENCE
        frames = np.empty((FRAME_FEATURES, len(level)), np.float32)
        levelled = by_sample.reshape(WAVEFORM_FEATURES, -1)
        levelled *= (1 / np.sqrt(level)).astype(np.float32)
        np.copysign(np.log1p(np.abs(levelled)), levelled, out=frames[:WAVEFORM_FEATURES])
        for row, part in enumerate((vertical, horizontal)):
            ratio = self._envelopes[row](part) / level
            frames[WAVEFORM_FEATURES + row] = 0.5 * np.log(ratio + 0.02)
        # The background is a geometric mean, so that one large earthquake does not lift it for minutes.
        log_level = np.log(level)
        frames[-2] = 0.3 * (log_level - self._background(log_level))
        frames[-1] = 1
        return np.clip(frames, -_LIMIT, _LIMIT, out=frames).T


def levelled_waveform(frames: np.ndarray) -> np.ndarray:
    """The samples inside frames, as [4 n, 3]."""
    return frames[:, :WAVEFORM_FEATURES].reshape(-1, 3)
