"""The detector for models that see a minute or more at once, in overlapping windows."""

from __future__ import annotations

import numpy as np

from ....models.card import LONG_FFT
from ....models.loader import Model
from ..features import in_card_order, long_window_input
from ..grid import samples
from ..history import History
from ..levelling import levelled_waveform
from ..timing import output_positions
from .curve import Curve, Detector, curves_by_phase, probabilities
from .frame_stream import FrameStream

# The end of each window is left to the next one, which also sees what follows it.
_END_MARGIN = samples(5)


class LongWindowDetector(Detector):
    def __init__(self, model: Model, start: int, distance_km: float | None) -> None:
        self._model, self._distance_km = model, distance_km
        self._stream = FrameStream(model.card) if model.card.features == "levelled" else None
        self._data = History(start, np.empty((3, 0), np.float32))
        self._positions = output_positions(model.card, "P")
        self._step = int(self._positions[1] - self._positions[0])
        self._next_output = start + int(self._positions[0])

    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        card, data = self._model.card, self._data
        data.append(
            levelled_waveform(self._stream(waveform)).T if self._stream else in_card_order(card, waveform)
        )
        first, parts = self._next_output, []
        while data.values.shape[1] >= card.window_samples:
            margin = min(_END_MARGIN, (card.window_samples - card.shift_samples) // 2)
            parts.append(self._window(card.window_samples - margin))
            data.forget_before(data.start + card.shift_samples)
        if is_last and data.values.shape[1] >= LONG_FFT:
            parts.append(self._window(data.values.shape[1]))
        if not parts:
            return []
        return curves_by_phase(card, first, self._step, probabilities(card, np.concatenate(parts).T))

    def _window(self, stop: int) -> np.ndarray:
        """The logits from the next output up to sample `stop` of the window that begins the data."""
        card = self._model.card
        inputs = long_window_input(card, self._data.values[:, : card.window_samples], self._distance_km)
        first, last = np.searchsorted(self._positions, (self._next_output - self._data.start, stop))
        logits = self._model.logits(inputs[None])[0, first:last]
        self._next_output += len(logits) * self._step
        return logits
