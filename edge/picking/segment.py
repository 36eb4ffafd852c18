"""Picking one unbroken stretch of aligned data: probabilities, peaks, onsets, measures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, Iterable, Mapping

import numpy as np

from ...models.card import EARLY_P, PHASES
from ...models.loader import Model
from ..messages import format_time
from ..pick import Pick
from . import measures
from .aligner import Block
from .balance import Balance
from .detectors.choice import make_detector
from .detectors.curve import Curve
from .grid import SAMPLE_NS, VERTICAL, samples
from .history import History
from .notices import Notify
from .onset import variance_onset
from .peaks import SEPARATION_SAMPLES, AreaRule, Peak, PeakFinder, uncertainty_by_spread_s

# Takes a phase, the first value's time and the step between values in nanoseconds, and the values.
OnProbabilities = Callable[[str, int, int, np.ndarray], None]

# An onset cannot be told from the edge of the data without some data on both sides.
_START_GUARD, _END_GUARD = samples(0.5), samples(0.25)
_EDGE = samples(2.0)
_ONSET_CONTEXT = samples(0.4)
_NEAR_BRIDGE = samples(0.3)
_SNR_NEAR_BRIDGE_DB = 9.0
# Prominences, and the power of a P's probability at each. A power spares a sure P, as one in a coda may be.
_POWER_BY_PROMINENCE = (0.8, 1.6), (2.0, 1.0)
_MEMORY = samples(5)
# By track: the tracks whose picks come first, and how far before and after them a pick is the same arrival.
_RIVALS = {
    "P": ((EARLY_P, SEPARATION_SAMPLES["P"], SEPARATION_SAMPLES["P"]),),
    "S": tuple((track, samples(1.0), samples(0.08)) for track in (EARLY_P, "P")),
}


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
        self._balance = Balance() if first.has_horizontals else None
        self._longest_s_minus_p = samples(self._card.lone_s_after_s)
        self._past = samples(self._card.prominence_s)
        self._search = {phase: samples(self._card.onset_search_s.get(phase, 0)) for phase in PHASES}
        self._thresholds = {phase: settings.thresholds[phase] for phase in PHASES}  # by track
        if EARLY_P in self._card.classes:
            early = max(self._card.early_threshold, self._thresholds["P"])
            self._thresholds = {EARLY_P: early, **self._thresholds}
        self._finders: dict[str, PeakFinder] = {}
        self._waiting: dict[str, list[Peak]] = {track: [] for track in self._thresholds}
        self._onsets: dict[str, list[int]] = {track: [] for track in self._thresholds}
        self._start_is_checked = False

    @property
    def noise_counts(self) -> float:
        """The vertical's RMS over the last few seconds."""
        return measures.rms(self._waveform.values[VERTICAL, -samples(5) :])

    def feed(self, waveform: np.ndarray, bridges: Iterable[tuple[int, int]], is_last: bool) -> list[Pick]:
        self._waveform.append(waveform)
        for curve in self._detector.feed(self._balance(waveform) if self._balance else waveform, is_last):
            if curve.track not in self._finders:
                self._finders[curve.track] = self._finder(curve)
            self._waiting[curve.track] += self._finders[curve.track].feed(curve, is_last)
            if self._settings.on_probabilities and curve.by_class.size and curve.track in PHASES:
                timing = (self._time_ns(curve.start), curve.step * SAMPLE_NS)
                self._settings.on_probabilities(curve.phase, *timing, curve.by_class.max(axis=0))
        picks = []
        for track, waiting in self._waiting.items():
            while waiting and (is_last or self._is_ripe(track, waiting[0])):
                pick = self._pick(track, waiting.pop(0), bridges, is_last)
                picks += [pick] if pick else []
        settled = min(map(self._settled, self._waiting))
        self._explain_edges(settled, is_last)
        self._waveform.forget_before(settled - _MEMORY - self._past)
        for onsets in self._onsets.values():
            onsets[:] = [onset for onset in onsets if onset >= settled - self._longest_s_minus_p]
        return picks

    def _finder(self, curve: Curve) -> PeakFinder:
        reach_s = self._card.area_reach_s.get(curve.phase)
        area = AreaRule(reach_s, self._card.label_width_s[curve.phase]) if reach_s else None
        return PeakFinder(curve, self._thresholds[curve.track], area)

    def _time_ns(self, index: int) -> int:
        return index * SAMPLE_NS + self._shift_ns

    def _settled(self, track: str) -> int:
        """The grid index before which this track has no more picks to come."""
        found = self._finders[track].settled if track in self._finders else self._start
        return min([found, *(peak.index for peak in self._waiting[track])]) - self._search[track[0]]

    def _is_ripe(self, track: str, peak: Peak) -> bool:
        latest = peak.index + self._search[track[0]]
        return self._waveform.stop >= latest + measures.SIGNAL_SAMPLES and all(
            self._settled(rival) > latest + before
            for rival, before, _ in _RIVALS.get(track, ())
            if rival in self._waiting
        )

    def _is_picked_already(self, track: str, onset: int) -> bool:
        return any(
            other - before <= onset <= other + after
            for rival, before, after in _RIVALS.get(track, ())
            for other in self._onsets.get(rival, ())
        )

    def _follows_p(self, onset: int) -> bool:
        p_onsets = (*self._onsets.get(EARLY_P, ()), *self._onsets["P"])
        return any(0 < onset - p_onset <= self._longest_s_minus_p for p_onset in p_onsets)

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

    def _pick(self, track: str, peak: Peak, bridges: Iterable[tuple[int, int]], is_last: bool) -> Pick | None:
        phase = track[0]
        onset, rows = self._onset(phase, peak), self._rows(phase)
        if onset < self._start + _START_GUARD or (is_last and onset > self._waveform.stop - _END_GUARD):
            return None
        if self._is_picked_already(track, onset):
            return None
        if (
            phase == "S"
            and peak.probability < (self._card.lone_s_threshold or 0)
            and not self._follows_p(onset)
        ):
            return None
        if phase == "P" and self._past:
            peak = self._weighed_by_prominence(peak, onset)
            if peak.probability < self._thresholds[track]:
                return None
        snr_db = measures.snr_db(self._waveform, rows, onset)
        is_near_bridge = any(first - _NEAR_BRIDGE <= onset <= stop + _NEAR_BRIDGE for first, stop in bridges)
        if is_near_bridge and (snr_db or 0) < (
            _SNR_NEAR_BRIDGE_DB if phase == "P" else _SNR_NEAR_BRIDGE_DB / 3
        ):
            self._tell_unpicked(onset, "is too weak to tell from the edge of a bridged gap")
            return None
        self._onsets[track].append(onset)
        blank = self._settings.blank_pick
        on_horizontal = phase == "S" and self.has_horizontals
        return replace(
            blank,
            channel=self._settings.horizontal_codes[0] if on_horizontal else blank.channel,
            phase=phase,
            time_ns=self._time_ns(onset),
            probability=round(peak.probability, 6),
            uncertainty_s=self._uncertainty_s(phase, peak),
            polarity=measures.polarity(self._waveform, onset)
            if phase == "P" and not is_near_bridge
            else None,
            amplitude_counts=float(f"{measures.amplitude_counts(self._waveform, rows, onset):.4g}"),
            snr_db=None if snr_db is None else round(snr_db, 1),
            branch=peak.branch,
        )

    def _weighed_by_prominence(self, peak: Peak, onset: int) -> Peak:
        """A classifier sees 4 s, and so cannot know that the site has made such bumps all along."""
        power = np.interp(measures.prominence(self._waveform, onset, self._past), *_POWER_BY_PROMINENCE)
        return replace(peak, probability=peak.probability ** float(power))

    def _uncertainty_s(self, phase: str, peak: Peak) -> float | None:
        table = self._card.uncertainty_s.get(phase)
        if not table:
            return None if peak.spread_s is None else round(peak.spread_s, 3)
        keys, seconds = np.array(sorted(table)).T
        if peak.spread_s is None:
            return round(float(np.interp(peak.probability, keys, seconds)), 3)
        return round(float(uncertainty_by_spread_s(peak.spread_s, keys, seconds)), 3)

    def _explain_edges(self, settled: int, is_last: bool) -> None:
        """Say why a sudden rise at either end of the data has no pick."""
        if not self._start_is_checked and (is_last or settled > self._start + _EDGE):
            self._start_is_checked = True
            self._explain_rise(self._start, "start")
        if is_last and self._waveform.stop > self._start + _EDGE:
            self._explain_rise(self._waveform.stop - _EDGE, "end")

    def _explain_rise(self, first: int, edge: str) -> None:
        rise = measures.sudden_rise(self._waveform, first, first + _EDGE)
        onsets = (onset for onsets in self._onsets.values() for onset in onsets)
        if rise is not None and all(abs(onset - rise) > _START_GUARD for onset in onsets):
            self._tell_unpicked(rise, f"lies too close to the {edge} of the data")

    def _tell_unpicked(self, index: int, reason: str) -> None:
        blank, time = self._settings.blank_pick, format_time(self._time_ns(index))
        text = f"{blank.network}.{blank.station}: a possible arrival near {time} is not picked: it {reason}"
        self._settings.notify("unpicked", text)
