"""The classical detector: a recursive STA/LTA trigger, with AR-AIC onsets for P and S."""

from __future__ import annotations

from typing import Mapping

import numpy as np

from ....models.card import PHASES
from ..features import with_vertical_copies
from ..filters import RunningMean
from ..grid import VERTICAL, samples
from ..history import History
from ..measures import rms
from ..onset import autoregressive_onset
from .curve import Curve, Detector

_STA, _LTA = samples(0.3), samples(5.0)
# A ratio r is reported as the probability r / (r + this), so that one half is the usual trigger.
_RATIO_AT_ONE_HALF = 4.0
_P_BEFORE, _P_AFTER = samples(2.0), samples(0.4)
_S_EARLIEST, _LONGEST_EVENT = samples(0.2), samples(20.0)
_QUIET_AFTER = samples(1.5)


def _probability(ratio: float) -> float:
    return ratio / (ratio + _RATIO_AT_ONE_HALF)


class StaLtaDetector(Detector):
    """Its curves are zero but for one value at each onset."""

    def __init__(self, start: int, thresholds: Mapping[str, float]) -> None:
        self._trigger_ratio = _RATIO_AT_ONE_HALF * thresholds["P"] / max(1 - thresholds["P"], 1e-9)
        self._means = (RunningMean(_STA), RunningMean(_LTA), RunningMean(_STA))
        self._waveform = History(start, np.empty((3, 0), np.float32))
        self._levels = History(start, np.empty((3, 0)))  # vertical STA and LTA, horizontal STA
        self._armed_from = start
        self._event: tuple[int, int] | None = None  # its trigger and its P
        self._reported = dict.fromkeys(PHASES, start)
        self._onsets: dict[str, list[tuple[int, float]]] = {phase: [] for phase in PHASES}

    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        waveform = with_vertical_copies(waveform)
        power = np.square(waveform, dtype=np.float64)
        inputs = (power[VERTICAL], power[VERTICAL], (power[0] + power[1]) / 2)
        self._waveform.append(waveform)
        self._levels.append(np.stack([mean(values) for mean, values in zip(self._means, inputs)]))
        while self._end_event(is_last) if self._event else self._begin_event(is_last):
            pass
        settled = self._waveform.stop if is_last else self._armed_from - _P_BEFORE
        # While an event lasts, no P can follow for at least as long as the data reach.
        p_settled = max(settled, self._waveform.stop - _P_BEFORE) if self._event else settled
        curves = [self._curve("P", p_settled), self._curve("S", settled)]
        for history in (self._waveform, self._levels):
            history.forget_before(settled - _P_BEFORE)
        return curves

    def _begin_event(self, is_last: bool) -> bool:
        stop = self._levels.stop - (0 if is_last else _P_AFTER)
        trigger = self._next_trigger(stop)
        if trigger is None:
            self._armed_from = max(self._armed_from, stop)
            return False
        first = max(self._waveform.start, trigger - _P_BEFORE)
        onset = autoregressive_onset(self._waveform.between(first, trigger + _P_AFTER)[VERTICAL:])
        onset = trigger if onset is None else min(first + onset, trigger)
        sta, lta, _ = self._levels.between(trigger, trigger + _P_AFTER)
        self._onsets["P"].append((onset, _probability(float((sta / lta).max()))))
        self._event, self._armed_from = (trigger, onset), trigger
        return True

    def _next_trigger(self, stop: int) -> int | None:
        for first in range(self._armed_from, stop, samples(60)):
            sta, lta, _ = self._levels.between(first, min(stop, first + samples(60)))
            above = np.flatnonzero(sta > self._trigger_ratio * lta)
            if len(above):
                return first + int(above[0])
        return None

    def _end_event(self, is_last: bool) -> bool:
        """An event ends when it has sunk back to the noise, or far below its own peak."""
        assert self._event is not None
        trigger, p_onset = self._event
        sta, lta, horizontal = self._levels.between(trigger, trigger + _LONGEST_EVENT)
        is_over = (sta < lta[0]) | (sta < 0.01 * np.maximum.accumulate(sta))
        quiet = np.flatnonzero(is_over[_QUIET_AFTER:])
        if not (len(quiet) or is_last or len(sta) == _LONGEST_EVENT):
            return False
        length = _QUIET_AFTER + int(quiet[0]) if len(quiet) else len(sta)
        self._find_s(
            p_onset + _S_EARLIEST, min(trigger + int(horizontal[:length].argmax()) + _STA, trigger + length)
        )
        self._event, self._armed_from = None, trigger + length
        return True

    def _find_s(self, first: int, stop: int) -> None:
        """S is the sharpest change between P and the horizontals' peak."""
        first = max(first, stop - samples(6))
        rows = self._waveform.between(first, stop)[:VERTICAL]
        onset = autoregressive_onset(rows)
        if onset is not None and rms(rows[:, :onset]):
            ratio = (rms(rows[:, onset:]) / rms(rows[:, :onset])) ** 2
            self._onsets["S"].append((first + onset, _probability(ratio)))

    def _curve(self, phase: str, stop: int) -> Curve:
        start = self._reported[phase]
        self._reported[phase] = stop = max(start, stop)
        values = np.zeros((1, stop - start), np.float32)
        for onset, probability in self._onsets[phase]:
            if start <= onset < stop:
                values[0, onset - start] = probability
        self._onsets[phase] = [(onset, value) for onset, value in self._onsets[phase] if onset >= stop]
        return Curve(phase, (phase,), start, 1, values)
