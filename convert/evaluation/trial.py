"""Feeds labelled traces to the picker, with three components and with the vertical alone."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...edge.picker import Picker
from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.grid import RATE_HZ, SAMPLE_NS, VERTICAL, samples
from ...edge.scanning.progress import Progress
from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.files.ordering import MAX_CHUNK_S
from ...models.card import LAYOUTS, PHASES, Card
from ...models.loader import Model
from ..datasets.dataset import ARRIVAL_NAMES, Dataset, TraceInfo
from ..errors import ConvertError
from .remembering_model import RememberingModel
from .tally import REGIONAL_KM, Tally, TracePick
from .windows import class_by_picks, class_probabilities, window_centres_s

Thresholds = Mapping[str, Mapping[str, float]]  # by layout, then by phase
Tallies = Mapping[str, Tally]  # for each layout that the data have

_SURVEY_THRESHOLD = 0.05
# Its threshold is also its trigger: far lower, noise would trigger it and make it deaf to earthquakes.
_STA_LTA_SURVEY_THRESHOLD = 0.43
_FIRST_START_NS = 1_600_000_000 * NS_PER_S
_START_STEP_SAMPLES = 7919  # a prime, so that traces meet a model's windows at every offset
_BEFORE_ARRIVAL_SAMPLES = 150
_LEAD_IN_SAMPLES = 1000


class Trial:
    """One network on the traces of a split, or of "all"; on a seeded sample if over `max_traces`.

    `extra_rows` join them, whatever their split. The noise of `restless_sources` holds earthquakes, and is
    left out. With `labelled_only`, so are picks before and after a trace's labelled earthquake.
    """

    def __init__(
        self,
        model: Model,
        dataset: Dataset,
        split: str,
        max_traces: int | None = None,
        *,
        extra_rows: Sequence[int] = (),
        survey_threshold: float | None = None,
        restless_sources: Collection[str] = (),
        labelled_only: bool = False,
    ) -> None:
        self.card, self.dataset, self.split = model.card, dataset, split
        self.rows = np.union1d(_choose_rows(dataset, split, max_traces), np.array(extra_rows, int))
        if restless_sources:
            restless = [
                info.row for info in dataset.traces if info.is_noise and info.source in restless_sources
            ]
            self.rows = np.setdiff1d(self.rows, restless)
        self._labelled_only = labelled_only
        self.survey_threshold = survey_threshold or (
            _STA_LTA_SURVEY_THRESHOLD if self.card.kind == "sta-lta" else _SURVEY_THRESHOLD
        )
        self._model = model if isinstance(model, RememberingModel) else RememberingModel(model)
        self._tally_by_settings: dict[str, Tally] = {}
        self._survey: Tallies | None = None

    def rough_survey(self) -> Tallies:
        """The picks at thresholds so low that those of any useful threshold are among them."""
        return self.tallies(self._surveying(self._low_thresholds()), "trying every threshold")

    def survey(self, thresholds: Thresholds) -> Tallies:
        """The same, but for S with P held at `thresholds`, since a doubtful P hides an S at the same time.

        Small changes of P hardly matter, so the first survey is kept.
        """
        if self._survey is None:
            rough, low = self.rough_survey(), self._low_thresholds()
            low_s = {layout: {**low[layout], "P": thresholds[layout]["P"]} for layout in LAYOUTS}
            of_s = self.tallies(self._surveying(low_s), "trying every S threshold")
            self._survey = {layout: tally.with_phase("S", of_s[layout]) for layout, tally in rough.items()}
        return self._survey

    def tallies(self, card: Card, progress_label: str = "scoring") -> Tallies:
        """At the thresholds and uncertainties of `card`."""
        known = self._tally_by_settings
        keys = {layout: repr((layout, card.thresholds[layout], card.uncertainty_s)) for layout in LAYOUTS}
        if missing := [layout for layout in LAYOUTS if keys[layout] not in known]:
            for layout, tally in self._run(card, missing, progress_label).items():
                known[keys[layout]] = tally
        if not known[keys["vertical"]].recordings.any():
            raise ConvertError(f"no chosen trace of {self.dataset.name} has a vertical: check its components")
        return {layout: known[key] for layout, key in keys.items() if known[key].recordings.any()}

    def _surveying(self, thresholds: dict[str, dict[str, float]]) -> Card:
        """Without a table, a pick's uncertainty is its spread, which is what a new table is fitted to."""
        return replace(self.card, thresholds=thresholds, uncertainty_s={})

    def _low_thresholds(self) -> dict[str, dict[str, float]]:
        return {
            layout: {
                phase: min(self.survey_threshold, self.card.thresholds[layout][phase]) for phase in PHASES
            }
            for layout in LAYOUTS
        }

    def _run(self, card: Card, layouts: Sequence[str], progress_label: str) -> Tallies:
        model, dataset, traces = self._model.with_card(card), self.dataset, self.dataset.traces
        phases = [name for name in ARRIVAL_NAMES if name in PHASES or name in card.classes]
        tallies = {
            layout: Tally(phases, min(card.thresholds[layout].values()), self._labelled_only)
            for layout in layouts
        }
        is_window = dataset.prefiltered_windows
        with Progress(progress_label, len(self.rows)) as progress:
            for done, row in enumerate(self.rows.tolist()):
                progress.show(done)
                info = traces[row]
                for layout, waveform in _layouts(dataset.waveform(info).T):
                    if layout in tallies:
                        _try_trace(model, card.thresholds[layout], info, waveform, is_window, tallies[layout])
        return tallies


def _choose_rows(dataset: Dataset, split: str, max_traces: int | None) -> np.ndarray:
    rows = np.fromiter((info.row for info in dataset.traces if split in (info.split, "all")), int)
    if not len(rows):
        present = " and ".join(sorted({info.split for info in dataset.traces}))
        raise ConvertError(f"{dataset.name} has no {split} traces: its splits are {present}")
    if max_traces is not None and len(rows) > max_traces:
        rows = np.sort(np.random.default_rng(0).choice(rows, max_traces, replace=False))
    return rows


def _layouts(waveform: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if not waveform[VERTICAL].any():
        return
    if waveform.any(axis=1).all():
        yield "three", waveform
    vertical = np.zeros_like(waveform)
    vertical[VERTICAL] = waveform[VERTICAL]
    yield "vertical", vertical


def _try_trace(
    model: Model,
    thresholds: Mapping[str, float],
    info: TraceInfo,
    waveform: np.ndarray,
    is_window: bool,
    tally: Tally,
) -> None:
    length = waveform.shape[1]
    duration_s = length / RATE_HZ
    arrivals_s = {name: sample / RATE_HZ for name, sample in info.arrivals.items() if 0 <= sample < length}
    centres_s = window_centres_s(arrivals_s, info.is_noise, duration_s)
    is_classifier = model.card.kind == "classifier"
    if is_classifier:
        filtered = waveform if is_window else filter_whole(card_filter(model.card), waveform)
        for label, centre_s in centres_s.items():
            given = class_probabilities(model, filtered, centre_s)
            if given:
                tally.add_top_class(label, max(given, key=given.__getitem__))
            if given and is_window:
                passed = [phase for phase in PHASES if given.get(phase, 0) >= thresholds[phase]]
                picks = [TracePick(phase, centre_s, given[phase]) for phase in passed]
                tally.add_classified_window(label, duration_s, picks)
        if is_window:
            return
    picks = _pick(model, thresholds, info, waveform, _LEAD_IN_SAMPLES if is_window else 0)
    tally.add_trace(arrivals_s, info.is_noise, duration_s, picks, (info.distance_km or 0) > REGIONAL_KM)
    for label, centre_s in () if is_classifier else centres_s.items():
        tally.add_top_class(label, class_by_picks(picks, centre_s))


def _pick(
    model: Model, thresholds: Mapping[str, float], info: TraceInfo, waveform: np.ndarray, lead_in_samples: int
) -> list[TracePick]:
    if lead_in_samples:
        # Four seconds are too few for a model to learn the noise level: mirror what precedes the arrival.
        before = np.pad(waveform[:, :_BEFORE_ARRIVAL_SAMPLES], ((0, 0), (lead_in_samples, 0)), mode="reflect")
        waveform = np.hstack([before[:, :lead_in_samples], waveform])
    start_ns = _FIRST_START_NS + info.row % 10_000 * _START_STEP_SAMPLES * SAMPLE_NS
    channels = [
        Chunk("XX", "TRACE", "", f"HH{component}", start_ns, RATE_HZ, counts)
        for component, counts in zip("NEZ", waveform, strict=True)
        if counts.any()
    ]
    picker = Picker(model, thresholds=dict(thresholds), distance_km=info.distance_km)
    picks = []
    for first in range(0, waveform.shape[1], samples(MAX_CHUNK_S)):
        for channel in reversed(channels):
            picks += picker.feed(channel.part(first, first + samples(MAX_CHUNK_S)))
    zero_ns = start_ns + lead_in_samples * SAMPLE_NS
    return [
        TracePick(
            pick.phase,
            (pick.time_ns - zero_ns) / NS_PER_S,
            1.0 if pick.probability is None else pick.probability,
            pick.uncertainty_s,
            pick.branch,
        )
        for pick in picks + picker.flush()
        if pick.time_ns >= zero_ns
    ]
