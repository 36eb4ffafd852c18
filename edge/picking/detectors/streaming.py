"""The detector for fully convolutional models, which give a probability for every sample."""

from __future__ import annotations

import numpy as np

from ....models.card import FRAME_SAMPLES
from ....models.loader import Model
from ..grid import round_up
from ..levelling import FRAME_FEATURES
from .curve import Curve, Detector, call_sizes, probabilities
from .frame_stream import FrameStream

# Steps in one call: a packet, a SeedLink record, a short file, a long one.
_CALL_STEPS = (4, 16, 64, 512, 2500)


class StreamingDetector(Detector):
    def __init__(self, model: Model, start: int) -> None:
        self._model, card = model, model.card
        self._step = card.shift_samples
        # Steps lie on the grid, not where the data began, so that a restart gives the same picks.
        self._start = self._done = round_up(start, self._step)
        self._stream = FrameStream(card, self._start - start)
        self._step_frames = self._step // FRAME_SAMPLES
        self._context_frames = card.input_shape[1] - card.output_shape[1] * self._step_frames
        self._frames = np.zeros((self._context_frames, FRAME_FEATURES), np.float32)

    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        card = self._model.card
        frames = np.concatenate([self._frames, self._stream(waveform)])
        data_stop = self._done + (len(frames) - self._context_frames) * FRAME_SAMPLES
        if is_last:
            frames = _padded(
                frames, len(frames) + (max(card.lookahead_samples.values()) + self._step) // FRAME_SAMPLES
            )
        steps = (len(frames) - self._context_frames) // self._step_frames
        self._frames = frames[steps * self._step_frames :].copy()
        if not steps:
            return []
        logits = self._logits(frames, steps).reshape(steps, len(card.classes), self._step)
        by_class = probabilities(card, logits.transpose(1, 0, 2).reshape(len(card.classes), -1))
        curves = []
        for row, name in enumerate(card.classes):
            first = self._done - card.lookahead_samples[name]
            skipped = max(0, self._start - first)
            inside = by_class[row : row + 1, skipped : data_stop - first]
            curves.append(Curve(name[0], (name,), first + skipped, 1, inside))
        self._done += steps * self._step
        return curves

    def _logits(self, frames: np.ndarray, steps: int) -> np.ndarray:
        parts = []
        for size in call_sizes(steps, _CALL_STEPS):
            length = self._context_frames + size * self._step_frames
            parts.append(self._model.logits(_padded(frames[:length], length)[None, None])[0, 0])
            frames = frames[size * self._step_frames :]
        return np.concatenate(parts)[:steps]


def _padded(frames: np.ndarray, length: int) -> np.ndarray:
    if len(frames) == length:
        return frames
    return np.concatenate([frames, np.zeros((length - len(frames), FRAME_FEATURES), np.float32)])
