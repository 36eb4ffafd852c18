"""One site's recordings through the picker. Tasks and their results pass between processes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Callable, Mapping, Sequence

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.files.ordering import chunks_in_order
from ...firmware_bridge.files.piece import ALL_TIME, Period, Piece, Site
from ...models.card import Card
from ...models.loader import Model
from ..errors import StationError
from ..messages import format_time
from ..pick import Pick
from ..picker import Picker
from ..picking.grid import SAMPLE_NS
from .sketch import Sketch

_SETTLING_S = 120
_BREAK_S = 600
_NOTICES_PER_KIND = 3


@dataclass(frozen=True)
class PickerSettings:
    thresholds: Mapping[str, float] = field(default_factory=dict)
    channels: Sequence[str] | None = None
    distance_km: float | None = None


@dataclass(frozen=True)
class Task:
    site: Site
    pieces: Sequence[Piece]
    settings: PickerSettings
    period: Period = ALL_TIME  # of the picks; data are read a little beyond it
    wants_sketch: bool = False


@dataclass
class Outcome:
    site: Site
    picks: list[Pick] = field(default_factory=list)
    channels: tuple[str, ...] = ()  # the most that were in use at once, vertical first
    recorded_s: float = 0.0  # of the vertical, without gaps and repeats
    notices: list[tuple[str, str]] = field(default_factory=list)  # the first few of each kind
    notice_counts: Counter[str] = field(default_factory=Counter)
    file_problems: list[str] = field(default_factory=list)
    sketch: Sketch | None = None

    def add_notice(self, kind: str, text: str) -> None:
        if (kind, text) in self.notices:
            return
        self.notice_counts[kind] += 1
        if self.notice_counts[kind] <= (
            1 if kind == "gap" else _NOTICES_PER_KIND
        ):  # each channel tells of a gap
            self.notices.append((kind, text))

    def extend(self, later: Outcome) -> None:
        """Add the next stretch of the same site."""
        self.picks += later.picks
        self.channels = max(self.channels, later.channels, key=len)
        self.recorded_s += later.recorded_s
        self.file_problems += later.file_problems
        for notice in later.notices:
            self.add_notice(*notice)
        self.notice_counts += later.notice_counts - Counter(kind for kind, _ in later.notices)


def card_thresholds(card: Card, channels: Sequence[str]) -> Mapping[str, float]:
    return card.thresholds["three" if len(channels) > 1 else "vertical"]


def with_context(period: Period, card: Card) -> Period:
    """The data that give a period's picks as a scan of everything would."""
    margin_ns = card.window_samples * SAMPLE_NS + _SETTLING_S * NS_PER_S
    return Period(
        None if period.start_ns is None else period.start_ns - margin_ns,
        None if period.end_ns is None else period.end_ns + margin_ns,
    )


def run_task(task: Task, model: Model, on_loaded: Callable[[Piece], None]) -> Outcome:
    outcome = Outcome(task.site, sketch=Sketch(str(task.site), task.period) if task.wants_sketch else None)
    data_period = with_context(task.period, model.card)
    recording = _Recording(task, model, outcome)
    for chunk in chunks_in_order(task.pieces, data_period, outcome.file_problems.append, on_loaded):
        if recording.end_ns is not None and chunk.start_ns - recording.end_ns > _BREAK_S * NS_PER_S:
            recording.finish()
            since, until = format_time(recording.end_ns, 0), format_time(chunk.start_ns, 0)
            outcome.add_notice("gap", f"{task.site} has no data from {since} to {until}")
            recording = _Recording(task, model, outcome)
        recording.add(chunk)
    recording.finish()
    if not (outcome.channels or outcome.notices or outcome.file_problems):
        outcome.add_notice(
            "refusal", f"{task.site} has no samples in that period, or only text such as a log"
        )
    outcome.picks.sort(key=lambda pick: pick.time_ns)
    return outcome


class _Recording:
    """A site's data up to a long break. Each has its own picker, as the sensor may have been changed."""

    def __init__(self, task: Task, model: Model, outcome: Outcome) -> None:
        self.end_ns: int | None = None
        self._period, self._outcome = task.period, outcome
        self._coverage = _Coverage(task.period)
        self._channels: tuple[str, ...] = ()
        self._refusal: str | None = None
        self._picker = Picker(
            model,
            thresholds=dict(task.settings.thresholds),
            channels=task.settings.channels,
            distance_km=task.settings.distance_km,
            on_probabilities=outcome.sketch.add_probabilities if outcome.sketch else None,
            on_notice=outcome.add_notice,
        )

    def add(self, chunk: Chunk) -> None:
        self.end_ns = chunk.end_ns if self.end_ns is None else max(self.end_ns, chunk.end_ns)
        self._coverage.add(chunk)
        if self._outcome.sketch:
            self._outcome.sketch.add_chunk(chunk)
        self._pick(lambda: self._picker.feed(chunk))

    def finish(self) -> None:
        self._pick(self._picker.flush)
        if self._channels:
            self._outcome.channels = max(self._outcome.channels, self._channels, key=len)
            self._outcome.recorded_s += self._coverage.seconds(self._channels[0])
        elif self._refusal:
            self._outcome.add_notice("refusal", self._refusal)

    def _pick(self, step: Callable[[], list[Pick]]) -> None:
        try:
            self._outcome.picks += [pick for pick in step() if self._period.holds(pick.time_ns)]
        except StationError as error:
            self._refusal = str(error)  # the vertical may yet begin in a later file
        self._channels = max(self._channels, self._picker.channels, key=len)


class _Coverage:
    """How much of a period each channel's chunks cover. They come by start time and may overlap."""

    def __init__(self, period: Period) -> None:
        self._period = period
        self._covered_ns: Counter[str] = Counter()
        self._reached_ns: dict[str, int] = {}

    def add(self, chunk: Chunk) -> None:
        start_ns, end_ns = self._period.clip(chunk.start_ns, chunk.end_ns)
        start_ns = max(start_ns, self._reached_ns.get(chunk.channel, start_ns))
        if end_ns > start_ns:
            self._covered_ns[chunk.channel] += end_ns - start_ns
            self._reached_ns[chunk.channel] = end_ns

    def seconds(self, channel: str) -> float:
        return self._covered_ns[channel] / NS_PER_S
