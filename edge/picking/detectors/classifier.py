"""The detector for window classifiers: a coarse scan, and every shift only near candidates."""

from __future__ import annotations

from typing import Mapping

import numpy as np

from ....models.card import PHASES
from ....models.loader import Model
from ....models.network import call_sizes
from ..features import classifier_inputs
from ..grid import round_up, samples
from ..history import History
from .curve import Curve, Detector, curves_by_phase, probabilities

COARSE_SAMPLES = 32
# Where a coarse window gives this share of the threshold, the shifts on both sides of it are all run.
GATE_SHARE = 0.2
_HIGHEST_GATE = 0.15
_BATCH_SIZES = (1, 8, 32)
_WINDOWS_AT_ONCE = 128
# The data's ends are extended with this much of themselves, so that windows can be centred near them.
_EDGE_SAMPLES = samples(0.5)


class ClassifierDetector(Detector):
    def __init__(self, model: Model, start: int, thresholds: Mapping[str, float]) -> None:
        self._model, card = model, model.card
        self._half = card.window_samples // 2
        self._shifts = max(1, COARSE_SAMPLES // card.shift_samples)
        self._coarse = self._shifts * card.shift_samples
        gates = {phase: min(GATE_SHARE * thresholds[phase], _HIGHEST_GATE) for phase in PHASES}
        self._gates = np.array([[gates.get(name[0], np.inf)] for name in card.classes])
        self._waveform = History(start, np.empty((3, 0), np.float32))
        self._is_extended = False
        # Centres lie on the grid, not where the data began, so that a restart gives the same picks.
        self._next_centre = round_up(start, self._coarse)
        self._previous = np.empty((len(card.classes), 0), np.float32)
        self._reach = round(samples(card.smoothing_s) / card.shift_samples) // 2  # shifts on each side
        self._unsmoothed = History(0, np.zeros((len(card.classes), self._reach), np.float32))
        self._next_output = self._next_centre

    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        history = self._waveform
        history.append(waveform)
        if not self._is_extended:
            if history.values.shape[1] < _EDGE_SAMPLES:
                return []
            edge = np.pad(history.values[:, :_EDGE_SAMPLES], ((0, 0), (self._half, 0)), mode="reflect")
            history.values = np.concatenate([edge[:, : self._half], history.values], axis=1)
            history.start -= self._half
            self._is_extended = True
        if is_last:
            edge = np.pad(
                history.values[:, -_EDGE_SAMPLES:], ((0, 0), (0, self._half + self._coarse)), mode="reflect"
            )
            history.append(edge[:, _EDGE_SAMPLES:])
        centres = np.arange(
            self._next_centre - history.start, history.values.shape[1] - self._half + 1, self._coarse
        )
        if not len(centres):
            return []
        first = self._next_centre - self._coarse * self._previous.shape[1]
        coarse = np.concatenate([self._previous, self._classify(centres)], axis=1)
        by_class = self._fill_in(coarse, first - history.start)
        self._previous = coarse[:, -1:]
        self._next_centre += self._coarse * len(centres)
        history.forget_before(self._next_centre - self._coarse - self._half)
        card, start = self._model.card, self._next_output
        by_class = self._smoothed(by_class, is_last) if self._reach else by_class
        self._next_output += by_class.shape[1] * card.shift_samples
        return curves_by_phase(card, start, card.shift_samples, by_class)

    def _smoothed(self, by_class: np.ndarray, is_last: bool) -> np.ndarray:
        """An arrival holds up over many shifts, and a false alarm seldom does."""
        # What the coarse scan may have passed over counts as nothing, so that a full scan gives the same.
        self._unsmoothed.append(np.where(by_class < _HIGHEST_GATE, 0, by_class))
        if is_last:
            self._unsmoothed.append(np.zeros((len(by_class), self._reach), np.float32))
        values, width = self._unsmoothed.values, 2 * self._reach + 1
        count = max(0, values.shape[1] - width + 1)
        self._unsmoothed.forget_before(self._unsmoothed.start + count)
        return np.mean([values[:, first : first + count] for first in range(width)], axis=0)

    def _fill_in(self, coarse: np.ndarray, first_centre: int) -> np.ndarray:
        """Every shift up to the last coarse window: run near candidates, and held elsewhere."""
        fine = np.repeat(coarse[:, :-1], self._shifts, axis=1)
        is_candidate = (coarse >= self._gates).any(axis=0)
        near = np.flatnonzero(is_candidate[:-1] | is_candidate[1:])
        shifts = (near[:, None] * self._shifts + np.arange(1, self._shifts)).ravel()
        if len(shifts):
            fine[:, shifts] = self._classify(first_centre + shifts * self._model.card.shift_samples)
        return fine

    def _classify(self, centres: np.ndarray) -> np.ndarray:
        parts = []
        for first in range(0, len(centres), _WINDOWS_AT_ONCE):
            starts = centres[first : first + _WINDOWS_AT_ONCE] - self._half
            inputs = classifier_inputs(self._model.card, self._waveform.values, starts)
            for size in call_sizes(len(inputs), _BATCH_SIZES):
                batch, inputs = inputs[:size], inputs[size:]
                whole = batch if len(batch) == size else np.resize(batch, (size, *batch.shape[1:]))
                parts.append(self._model.logits(whole)[: len(batch)])
        return probabilities(self._model.card, np.concatenate(parts).T)
