"""The one picker: a station's chunks in, picks out. It does no I/O and reads no clock."""

from __future__ import annotations

from typing import Iterable, Mapping, Sequence

import numpy as np

from ..firmware_bridge.chunk import NS_PER_S, Chunk
from ..models.card import PHASES
from ..models.loader import Model
from .errors import StationError
from .messages import format_time
from .pick import Pick
from .picking.aligner import CHANNEL_WAIT_NS, Aligner, Block
from .picking.filters import card_filter
from .picking.notices import Notify, seed_id
from .picking.segment import OnProbabilities, Segment, SegmentSettings
from .picking.sensor import Sensor, choose_sensor, instrument_rank
from .picking.survey import Survey

_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 1e-3, 20_000.0
_CHUNKS_BEFORE_REFUSAL = 40
_VERTICAL_SILENCE_NS = 60 * NS_PER_S
_SILENCE_BEFORE_LESSER_NS = 600 * NS_PER_S


class Picker:
    """Feed it all of one station's chunks, in order of their start or up to 8 s out of step.

    The picks do not depend on how the samples were cut into chunks. `thresholds` replaces the card's
    for the phases that it names, and `channels` the picker's own choice of channels.
    """

    def __init__(
        self,
        model: Model,
        *,
        thresholds: Mapping[str, float] | None = None,
        channels: Sequence[str] | None = None,
        distance_km: float | None = None,
        on_probabilities: OnProbabilities | None = None,
        on_notice: Notify | None = None,
    ) -> None:
        self._model, self._thresholds, self._wanted = model, dict(thresholds or {}), channels
        for phase, threshold in self._thresholds.items():
            if phase not in PHASES or not 0 < threshold <= 1:
                raise StationError(
                    f"thresholds are for P and S, above 0 and at most 1, not {phase}={threshold}"
                )
        self._distance_km, self._on_probabilities = distance_km, on_probabilities
        self._notify: Notify = on_notice or (lambda kind, text: None)
        self._survey = Survey()
        self._network = self._station = ""
        self._sensor: Sensor | None = None
        self._aligner: Aligner | None = None  # None while the survey lasts
        self._segment: Segment | None = None
        self._announced: tuple[str, ...] = ()
        self._lone_chunks = 0

    @property
    def channels(self) -> tuple[str, ...]:
        """The codes of the channels in use, the vertical first. Empty until they are chosen."""
        return self._announced

    @property
    def noise_counts(self) -> float | None:
        """The RMS of the filtered vertical over the last few seconds."""
        return self._segment.noise_counts if self._segment else None

    def feed(self, chunk: Chunk) -> list[Pick]:
        """The picks that this chunk completes. Raises StationError while no channel can be used."""
        if not len(chunk.counts):
            return []
        if not _LOWEST_RATE_HZ <= chunk.rate_hz <= _HIGHEST_RATE_HZ:
            self._notify("rate", f"{seed_id(chunk)} is ignored: {chunk.rate_hz:g} Hz is not a usable rate")
            return []
        self._network, self._station = chunk.network, chunk.station
        picks = []
        if self._aligner and self._needs_new_survey(chunk):
            picks = self._finish()
            self._survey, self._aligner = Survey(), None
        if self._aligner:
            picks += self._add(chunk)
        elif self._survey.hold(chunk):
            picks += self._end_survey()
            if not self._aligner:
                self._survey.forget_before(chunk.start_ns - CHANNEL_WAIT_NS)
                if self._survey.chunk_count >= _CHUNKS_BEFORE_REFUSAL:
                    raise self._refusal()
        if self._aligner:
            picks += self._pick(self._aligner.ready_blocks())
            self._announce()
        return sorted(picks, key=lambda pick: pick.time_ns)

    def flush(self) -> list[Pick]:
        """The picks that were still waiting for more data. Feeding may go on afterwards."""
        picks = [] if self._aligner else self._end_survey()
        if self._sensor is None and self._survey.rates_hz:
            raise self._refusal()
        self._announce()
        return sorted(picks + self._finish(), key=lambda pick: pick.time_ns)

    def _refusal(self) -> StationError:
        seen = ", ".join(sorted({code for _, code in self._survey.rates_hz}))
        name = f"{self._network}.{self._station}"
        if self._wanted:
            return StationError(
                f"{name} has {seen}, not the vertical of {', '.join(self._wanted)}: mend the channels"
            )
        return StationError(
            f"{name} has no vertical seismometer channel (such as EHZ, SHZ or HHZ), only {seen}. "
            "Air pressure and horizontals alone cannot be picked; "
            "if one of these is a vertical, name it in channels"
        )

    def _end_survey(self) -> list[Pick]:
        sensor = choose_sensor(self._survey.rates_hz, self._wanted)
        if sensor is None:
            return []
        self._sensor = sensor
        self._start_aligner()
        return [pick for chunk in self._survey.release() for pick in self._add(chunk)]

    def _start_aligner(self) -> Aligner:
        assert self._sensor is not None
        self._aligner = Aligner(self._sensor.vertical, card_filter(self._model.card), self._notify)
        self._aligner.use_horizontals(self._sensor.horizontals)
        return self._aligner

    def _needs_new_survey(self, chunk: Chunk) -> bool:
        """Whether a better vertical has appeared, or another has outlived the vertical in use."""
        assert self._sensor is not None and self._aligner is not None
        key, vertical = (chunk.location, chunk.channel), self._sensor.vertical
        if self._survey.note(chunk):
            sensor = choose_sensor(self._survey.rates_hz, self._wanted) or self._sensor
            if sensor.vertical == vertical:
                self._sensor = sensor
                self._aligner.use_horizontals(sensor.horizontals)
            elif sensor.vertical == key:
                return True
        silence_ns = chunk.start_ns - (self._aligner.vertical_end_ns or 0)
        if key == vertical or silence_ns < _VERTICAL_SILENCE_NS:
            return False
        is_as_good = instrument_rank(chunk.channel) == instrument_rank(vertical[1])
        is_due = is_as_good or silence_ns >= _SILENCE_BEFORE_LESSER_NS
        return is_due and choose_sensor({key: chunk.rate_hz}, self._wanted) is not None

    def _add(self, chunk: Chunk) -> list[Pick]:
        assert self._sensor is not None and self._aligner is not None
        if (chunk.location, chunk.channel) not in (self._sensor.vertical, *self._sensor.horizontals):
            return []
        picks, aligner = [], self._aligner
        if aligner.is_step_back(chunk):
            text = (
                f"{seed_id(chunk)} went back in time to {format_time(chunk.start_ns)}; picking starts afresh"
            )
            self._notify("clock", f"{text}. If this recurs, check the clock, or the files for overlaps")
            picks, aligner = self._finish(), self._start_aligner()
        aligner.add(chunk)
        self._watch_vertical(chunk, aligner.vertical_end_ns)
        return picks

    def _watch_vertical(self, chunk: Chunk, end_ns: int | None) -> None:
        assert self._sensor is not None
        if end_ns is None or chunk.start_ns - end_ns < _VERTICAL_SILENCE_NS:
            self._lone_chunks = 0
            return
        # After a gap on all channels, a horizontal may be the first to return.
        self._lone_chunks += 1
        if self._lone_chunks == _CHUNKS_BEFORE_REFUSAL:
            self._notify(
                "channels",
                f"{self._network}.{self._station}: {self._sensor.vertical[1]} has been silent since "
                f"{format_time(end_ns)}, and horizontals alone are not picked: check the sensor",
            )

    def _finish(self) -> list[Pick]:
        return self._pick(self._aligner.last_blocks()) if self._aligner else []

    def _announce(self) -> None:
        codes = self._aligner.live_codes if self._aligner else self._announced
        if codes != self._announced:
            self._announced = codes
            layout = " (vertical only)" if len(codes) == 1 else ""
            self._notify("channels", f"{self._network}.{self._station}: using {', '.join(codes)}{layout}")

    def _pick(self, blocks: Iterable[Block]) -> list[Pick]:
        assert self._aligner is not None
        picks, bridges = [], self._aligner.bridges
        for block in blocks:
            if block.waveform.size:
                # Horizontals that come or go would look like an onset, so the model starts afresh.
                if self._segment and self._segment.has_horizontals != block.has_horizontals:
                    picks += self._segment.feed(np.empty((3, 0), np.float32), bridges, is_last=True)
                    self._segment = None
                self._segment = self._segment or Segment(block, self._settings(block))
            if self._segment:
                picks += self._segment.feed(block.waveform, bridges, block.ends_run)
            if block.ends_run:
                self._segment = None
        return picks

    def _settings(self, block: Block) -> SegmentSettings:
        assert self._sensor is not None and self._aligner is not None
        card = self._model.card
        return SegmentSettings(
            self._model,
            {**card.thresholds["three" if block.has_horizontals else "vertical"], **self._thresholds},
            Pick(self._network, self._station, *self._sensor.vertical, "P", 0, model=card.name),
            self._aligner.live_codes[1:] or tuple(code for _, code in self._sensor.horizontals),
            self._distance_km,
            self._on_probabilities,
            self._notify,
        )
