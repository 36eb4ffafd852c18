"""The detector for fully convolutional models, which give a probability for every sample."""

from __future__ import annotations

import numpy as np

from ....models.card import FRAME_SAMPLES
from ....models.loader import Model
from ..grid import round_up
from ..levelling import FRAME_FEATURES
from .curve import Curve, Detector, probabilities
from .frame_stream import FrameStream


class StreamingDetector(Detector):
    def __init__(self, model: Model, start: int) -> None:
        self._model, card = model, model.card
        self._step = card.shift_samples
        # Steps lie on the grid, not where the data began, so that a restart gives the same picks.
        self._start = self._done = round_up(start, self._step)
        self._frames_of, self._logits_of = FrameStream(card, self._start - start), model.stream()
        self._unused = np.empty((0, FRAME_FEATURES), np.float32)

    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        card = self._model.card
        frames = np.concatenate([self._unused, self._frames_of(waveform)])
        data_stop = self._done + len(frames) * FRAME_SAMPLES
        if is_last:
            beyond = (max(card.lookahead_samples.values()) + self._step) // FRAME_SAMPLES
            frames = np.pad(frames, ((0, beyond), (0, 0)))
        steps = len(frames) // card.step_frames
        self._unused = frames[steps * card.step_frames :].copy()
        if not steps:
            return []
        logits = self._logits_of(frames[: steps * card.step_frames]).reshape(steps, -1, self._step)
        by_class = probabilities(card, logits.transpose(1, 0, 2).reshape(len(card.classes), -1))
        curves = []
        for row, name in enumerate(card.classes):
            first = self._done - card.lookahead_samples[name]
            skipped = max(0, self._start - first)
            inside = by_class[row : row + 1, skipped : data_stop - first]
            curves.append(Curve(name[0], (name,), first + skipped, 1, inside))
        self._done += steps * self._step
        return curves
