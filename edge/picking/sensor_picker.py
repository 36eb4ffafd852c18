"""Picking one sensor: its chunks are aligned, screened for broken components, and cut into segments."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Iterable, Mapping

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...models.loader import Model
from ..messages import format_time
from ..pick import Pick
from .aligner import Aligner, Block
from .filters import card_filter
from .grid import SAMPLE_NS
from .noise_watch import NoiseWatch
from .notices import Notify, seed_id
from .segment import OnProbabilities, Segment, SegmentSettings
from .sensor import ChannelKey, Sensor

LEAST_HEARING_NS = 2 * NS_PER_S
_JOINED_WITHIN_NS = 30 * NS_PER_S
_MOST_SPANS = 64
_STATE_BY_FAULT = {
    "hissing": "is hissing, with far more noise than it should have",
    "unplugged": "seems unplugged, with far less noise than it should have",
}


@dataclass(frozen=True)
class PickingOptions:
    model: Model
    thresholds: Mapping[str, float]  # by phase, where they replace the card's
    distance_km: float | None
    on_probabilities: OnProbabilities | None
    notify: Notify


class SensorPicker:
    def __init__(self, sensor: Sensor, options: PickingOptions) -> None:
        self.sensor = sensor
        self.heard_ns: deque[tuple[int, int]] = deque(maxlen=_MOST_SPANS)  # when the vertical was well
        self.is_unfinished = False
        self._options = options
        self._network = self._station = ""
        self._segment: Segment | None = None
        self._watch = NoiseWatch(sensor)
        self._told: dict[ChannelKey, str] = {}
        self._stretch_ns = (0, 0)
        self._start_aligner()

    @property
    def faults(self) -> dict[ChannelKey, str]:
        return {**self._watch.faults, **self._aligner.faults}

    @property
    def keys_in_use(self) -> tuple[ChannelKey, ...]:
        """The vertical, and the horizontals that are neither lost nor broken."""
        vertical, *horizontals = self._aligner.live_keys
        if not horizontals:
            return (vertical,)
        dead = self._aligner.faults
        return (
            vertical,
            *(key for key in horizontals if key not in dead and not self._watch.has_dropped(key)),
        )

    @property
    def noise_counts(self) -> float | None:
        return self._segment.noise_counts if self._segment else None

    def decided_ns(self, at_least_ns: int) -> int:
        """Up to when `heard_ns` is complete, if no more chunks will start before `at_least_ns`."""
        waiting = self._aligner.waiting_start
        return (
            max(self._aligner.vertical_settled * SAMPLE_NS, at_least_ns)
            if waiting is None
            else waiting * SAMPLE_NS
        )

    def use(self, sensor: Sensor) -> None:
        """The same vertical, with other horizontals."""
        if sensor != self.sensor:
            self.sensor, self._watch = sensor, NoiseWatch(sensor)
            self._aligner.use_horizontals(sensor.horizontals)

    def feed(self, chunks: Iterable[Chunk]) -> list[Pick]:
        picks = []
        for chunk in chunks:
            self._network, self._station = chunk.network, chunk.station
            if self._aligner.is_step_back(chunk):
                self._options.notify(
                    "clock",
                    f"{seed_id(chunk)} went back in time to {format_time(chunk.start_ns)}; picking starts "
                    "afresh. If this recurs, check the clock, or the files for overlaps",
                )
                picks += self.restart()
                self.forget_after(chunk.start_ns)
            self._aligner.add(chunk)
            self.is_unfinished |= (chunk.location, chunk.channel) == self.sensor.vertical
        return picks + self._pick(self._aligner.ready_blocks())

    def finish(self) -> list[Pick]:
        """The picks that were waiting for more data."""
        self.is_unfinished = False
        return self._pick(self._aligner.last_blocks())

    def restart(self) -> list[Pick]:
        """Finish, and take the next chunks as the first."""
        picks = self.finish()
        self._start_aligner()
        return picks

    def forget_after(self, time_ns: int) -> None:
        spans = [(start_ns, min(end_ns, time_ns)) for start_ns, end_ns in self.heard_ns if start_ns < time_ns]
        self.heard_ns = deque(spans, _MOST_SPANS)

    def _start_aligner(self) -> None:
        sections = card_filter(self._options.model.card)
        self._aligner = Aligner(self.sensor.vertical, sections, self._options.notify)
        self._aligner.use_horizontals(self.sensor.horizontals)

    def _pick(self, blocks: Iterable[Block]) -> list[Pick]:
        picks, bridges = [], self._aligner.bridges
        for block in (part for whole in blocks for part in self._watch.screen(whole)):
            if self._watch.faults != self._told:
                self._tell_faults(block)
            if block.waveform.size:
                self._note_hearing(block)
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

    def _note_hearing(self, block: Block) -> None:
        start_ns, end_ns = block.start * SAMPLE_NS, min(block.stop * SAMPLE_NS, self._aligner.still_from_ns)
        if self.sensor.vertical in self._watch.faults or end_ns <= start_ns:
            return
        start_ns = self._stretch_ns[0] if start_ns == self._stretch_ns[1] else start_ns
        self._stretch_ns = (start_ns, end_ns)
        if end_ns - start_ns < LEAST_HEARING_NS:
            return
        if self.heard_ns and self.heard_ns[-1][0] <= start_ns <= self.heard_ns[-1][1] + _JOINED_WITHIN_NS:
            start_ns = self.heard_ns.pop()[0]
        self.heard_ns.append((start_ns, end_ns))

    def _tell_faults(self, block: Block) -> None:
        for key, fault in self._watch.faults.items():
            if self._told.get(key) != fault:
                name = ".".join((self._network, self._station, *key))
                outcome = ", and is left out" if self._watch.has_dropped(key) else ""
                self._options.notify(
                    "fault",
                    f"{name} {_STATE_BY_FAULT[fault]}{outcome} "
                    f"(at {format_time(block.start * SAMPLE_NS, 0)}): check the sensor and its cable",
                )
        self._told = self._watch.faults

    def _settings(self, block: Block) -> SegmentSettings:
        options, card = self._options, self._options.model.card
        return SegmentSettings(
            options.model,
            {**card.thresholds["three" if block.has_horizontals else "vertical"], **options.thresholds},
            Pick(self._network, self._station, *self.sensor.vertical, "P", 0, model=card.name),
            tuple(code for _, code in self.keys_in_use[1:] or block.horizontals),
            options.distance_km,
            options.on_probabilities,
            options.notify,
        )
