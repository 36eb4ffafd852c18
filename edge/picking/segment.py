"""Picking one unbroken stretch of aligned data: probabilities, peaks, onsets, measures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, Iterable, Mapping

import numpy as np

from ...models.card import PHASES
from ...models.loader import Model
from ..messages import format_time
from ..pick import Pick
from . import measures
from .aligner import Block
from .detectors.choice import make_detector
from .grid import SAMPLE_NS, VERTICAL, samples
from .history import History
from .notices import Notify
from .onset import variance_onset
from .peaks import Peak, PeakFinder

# Takes a phase, the first value's time and the step between values in nanoseconds, and the values.
OnProbabilities = Callable[[str, int, int, np.ndarray], None]

# An onset cannot be told from the edge of the data without some data on both sides.
_START_GUARD, _END_GUARD = samples(0.5), samples(0.25)
_EDGE = samples(2.0)
_SUDDEN_RISE = 6.0
_ONSET_CONTEXT = samples(0.4)
_NEAR_BRIDGE = samples(0.3)
_SNR_NEAR_BRIDGE_DB = 9.0
# An S this close before a P, or hardly after it, is that P seen twice.
_S_BEFORE_P, _S_AFTER_P = samples(1.0), samples(0.08)


@dataclass(frozen=True)
class SegmentSettings:
    model: Model
    thresholds: Mapping[str, float]
    blank_pick: Pick  # carries the station's and the vertical's codes
    horizontal_codes: tuple[str, ...]
    distance_km: float | None
    on_probabilities: OnProbabilities | None
    notify: Notify


class Segment:
    def __init__(self, first: Block, settings: SegmentSettings) -> None:
        self.has_horizontals = first.has_horizontals
        self._settings, self._card = settings, settings.model.card
        self._start, self._shift_ns = first.start, first.shift_ns
        self._waveform = History(first.start, first.waveform[:, :0])
        self._detector = make_detector(settings.model, first.start, settings.thresholds, settings.distance_km)
        self._search = {phase: samples(self._card.onset_search_s.get(phase, 0)) for phase in PHASES}
        self._finders: dict[str, PeakFinder] = {}
        self._waiting: dict[str, list[Peak]] = {phase: [] for phase in PHASES}
        self._p_onsets: list[int] = []
        self._latest_onset: int | None = None
        self._start_rises: bool | None = None
        self._start_is_explained = False

    @property
    def noise_counts(self) -> float:
        """The vertical's RMS over the last few seconds."""
        return measures.rms(self._waveform.values[VERTICAL, -samples(5) :])

    def feed(self, waveform: np.ndarray, bridges: Iterable[tuple[int, int]], is_last: bool) -> list[Pick]:
        self._waveform.append(waveform)
        if self._start_rises is None and (is_last or self._waveform.stop >= self._start + _EDGE):
            self._start_rises = self._rises(self._start, self._start + samples(0.15), self._start + _EDGE)
        for curve in self._detector.feed(waveform, is_last):
            if curve.phase not in self._finders:
                self._finders[curve.phase] = PeakFinder(curve, self._settings.thresholds[curve.phase])
            self._waiting[curve.phase] += self._finders[curve.phase].feed(curve, is_last)
            if self._settings.on_probabilities and curve.by_class.size:
                timing = (self._time_ns(curve.start), curve.step * SAMPLE_NS)
                self._settings.on_probabilities(curve.phase, *timing, curve.by_class.max(axis=0))
        picks = []
        for phase in PHASES:
            while self._waiting[phase] and (is_last or self._is_ripe(phase, self._waiting[phase][0])):
                pick = self._pick(phase, self._waiting[phase].pop(0), bridges, is_last)
                picks += [pick] if pick else []
        self._explain_edges(is_last)
        oldest = min(map(self._settled, PHASES)) - samples(5)
        self._waveform.forget_before(oldest)
        self._p_onsets = [onset for onset in self._p_onsets if onset >= oldest]
        return picks

    def _time_ns(self, index: int) -> int:
        return index * SAMPLE_NS + self._shift_ns

    def _settled(self, phase: str) -> int:
        """The grid index before which this phase has no more picks to come."""
        found = self._finders[phase].settled if phase in self._finders else self._start
        return min([found, *(peak.index for peak in self._waiting[phase])]) - self._search[phase]

    def _is_ripe(self, phase: str, peak: Peak) -> bool:
        latest = peak.index + self._search[phase]
        has_signal = self._waveform.stop >= latest + measures.SIGNAL_SAMPLES
        return has_signal and (phase == "P" or self._settled("P") > latest + _S_BEFORE_P)

    def _rows(self, phase: str) -> slice:
        return slice(0, VERTICAL) if phase == "S" and self.has_horizontals else slice(VERTICAL, None)

    def _onset(self, phase: str, peak: Peak) -> int:
        search = self._search[phase]
        if not search:
            return peak.index
        first = max(self._start, peak.index - search - 2 * _ONSET_CONTEXT)
        rows = self._waveform.between(first, peak.index + search + _ONSET_CONTEXT)[self._rows(phase)]
        onset = variance_onset(rows, peak.index - search - first, peak.index + search + 1 - first)
        return peak.index if onset is None else first + onset

    def _pick(self, phase: str, peak: Peak, bridges: Iterable[tuple[int, int]], is_last: bool) -> Pick | None:
        onset, rows = self._onset(phase, peak), self._rows(phase)
        if onset < self._start + _START_GUARD or (is_last and onset > self._waveform.stop - _END_GUARD):
            return None
        if phase == "S" and any(p - _S_BEFORE_P <= onset <= p + _S_AFTER_P for p in self._p_onsets):
            return None
        snr_db = measures.snr_db(self._waveform, rows, onset)
        is_near_bridge = any(first - _NEAR_BRIDGE <= onset <= stop + _NEAR_BRIDGE for first, stop in bridges)
        if is_near_bridge and (snr_db or 0) < (
            _SNR_NEAR_BRIDGE_DB if phase == "P" else _SNR_NEAR_BRIDGE_DB / 3
        ):
            self._tell_unpicked(onset, "is too weak to tell from the edge of a bridged gap")
            return None
        self._p_onsets += [onset] if phase == "P" else []
        self._latest_onset = max(onset, self._latest_onset or onset)
        self._start_is_explained |= onset < self._start + _EDGE
        blank = self._settings.blank_pick
        on_horizontal = phase == "S" and self.has_horizontals
        return replace(
            blank,
            channel=self._settings.horizontal_codes[0] if on_horizontal else blank.channel,
            phase=phase,
            time_ns=self._time_ns(onset),
            probability=round(peak.probability, 6),
            uncertainty_s=self._uncertainty_s(phase, peak.probability),
            polarity=measures.polarity(self._waveform, onset)
            if phase == "P" and not is_near_bridge
            else None,
            amplitude_counts=float(f"{measures.amplitude_counts(self._waveform, rows, onset):.4g}"),
            snr_db=None if snr_db is None else round(snr_db, 1),
            branch=peak.branch,
        )

    def _uncertainty_s(self, phase: str, probability: float) -> float | None:
        table = self._card.uncertainty_s.get(phase)
        return round(float(np.interp(probability, *zip(*table))), 3) if table else None

    def _rises(self, first: int, middle: int, stop: int) -> bool:
        before, after = (
            self._waveform.between(*span)[VERTICAL] for span in ((first, middle), (middle, stop))
        )
        return measures.rms(after) > _SUDDEN_RISE * measures.rms(before) > 0

    def _explain_edges(self, is_last: bool) -> None:
        """Say why a sudden rise at either end of the data has no pick."""
        if self._start_rises and (is_last or min(map(self._settled, PHASES)) > self._start + _EDGE):
            self._start_rises = False
            if not self._start_is_explained:
                self._tell_unpicked(self._start, "lies too close to the start of the data")
        stop = self._waveform.stop
        is_unpicked = self._latest_onset is None or self._latest_onset < stop - _EDGE
        if is_last and is_unpicked and self._rises(stop - 2 * _EDGE, stop - _EDGE // 2, stop):
            self._tell_unpicked(stop, "lies too close to the end of the data")

    def _tell_unpicked(self, index: int, reason: str) -> None:
        blank, time = self._settings.blank_pick, format_time(self._time_ns(index))
        text = f"{blank.network}.{blank.station}: a possible arrival near {time} is not picked: it {reason}"
        self._settings.notify("unpicked", text)
