"""A station's sensors, of which each is picked only while all the better ones have long been deaf."""

from __future__ import annotations

from collections import deque
from typing import Iterator, Sequence

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..pick import Pick
from .aligner import CHANNEL_WAIT_NS
from .attendance import SILENCE_NS, Attendance
from .sensor import ChannelKey, Sensor, instrument_rank
from .sensor_picker import LEAST_HEARING_NS, PickingOptions, SensorPicker

_SILENCE_BEFORE_LESSER_NS = 600 * NS_PER_S
# A stand-in goes on for this long after the better sensor's return, so that it need not wait for its data.
_OVERLAP_NS = 10 * NS_PER_S
# Time for a sensor that starts to show that it hears.
_TRIAL_NS = CHANNEL_WAIT_NS + _OVERLAP_NS + LEAST_HEARING_NS
_SAME_ARRIVAL_NS = NS_PER_S
_MOST_SENSORS = 8
_MOST_WAITING_CHUNKS = 2000
_MOST_REMEMBERED = 200


class _Candidate:
    """A sensor, with the chunks of which it is not yet known whether they are needed."""

    def __init__(self, picker: SensorPicker) -> None:
        self.picker = picker
        self.waiting: list[Chunk] = []
        self.is_in_use = False
        self.started_ns: deque[int] = deque(maxlen=8)  # when its data began or came back, unused
        self.called_ns: deque[int] = deque(maxlen=8)  # when it took over
        self._end_ns: int | None = None

    @property
    def vertical(self) -> ChannelKey:
        return self.picker.sensor.vertical

    def hold(self, chunk: Chunk) -> None:
        self.waiting.append(chunk)
        if (chunk.location, chunk.channel) == self.vertical:
            is_break = self._end_ns is None or abs(chunk.start_ns - self._end_ns) > CHANNEL_WAIT_NS
            if is_break and not self.is_in_use:
                self.started_ns.append(chunk.start_ns)
            self._end_ns = chunk.end_ns

    def needless_spans_ns(self, betters: Sequence[_Candidate]) -> list[tuple[int, int]]:
        trials_ns = [*self.started_ns, *(time_ns for better in betters for time_ns in better.called_ns)]
        spans = [(time_ns - CHANNEL_WAIT_NS, time_ns + _TRIAL_NS) for time_ns in trials_ns]
        for better in betters:
            is_as_good = instrument_rank(self.vertical[1]) == instrument_rank(better.vertical[1])
            wait_ns = SILENCE_NS if is_as_good else _SILENCE_BEFORE_LESSER_NS
            lag_ns = _OVERLAP_NS + LEAST_HEARING_NS
            spans += [(start_ns + lag_ns, end_ns + wait_ns) for start_ns, end_ns in better.picker.heard_ns]
        return sorted(spans)


class Takeover:
    """Goes by the times of the samples, so that a file hands over at the same moment as live packets."""

    def __init__(self, options: PickingOptions) -> None:
        self.attendance = Attendance()
        self._options = options
        self._candidates: list[_Candidate] = []
        self._candidate_by_key: dict[ChannelKey, _Candidate] = {}
        self._recent_picks: deque[tuple[ChannelKey, Pick]] = deque(maxlen=_MOST_REMEMBERED)

    @property
    def in_use(self) -> list[SensorPicker]:
        """The best sensor, and those that stand in for it."""
        return [each.picker for each in self._candidates if each.is_in_use] or [self._candidates[0].picker]

    @property
    def leader(self) -> SensorPicker:
        """The best sensor that hears, or else the last that was tried."""
        *betters, last = self.in_use
        for picker in betters:
            vertical = picker.sensor.vertical
            is_silent = self.attendance.silent_since_ns(vertical) is not None
            if picker.heard_ns and not is_silent and vertical not in picker.faults:
                return picker
        return last

    def use(self, sensors: Sequence[Sensor]) -> list[Pick]:
        """Set the sensors, the best first. Gives the last picks of any that are no longer among them."""
        former = {each.vertical: each for each in self._candidates}
        self._candidates, self._candidate_by_key = [], {}
        for sensor in sensors[:_MOST_SENSORS]:
            candidate = former.pop(sensor.vertical, None) or _Candidate(SensorPicker(sensor, self._options))
            candidate.picker.use(sensor)
            keys = (sensor.vertical, *sensor.horizontals)
            candidate.waiting = [each for each in candidate.waiting if (each.location, each.channel) in keys]
            self._candidates.append(candidate)
            self._candidate_by_key = {**dict.fromkeys(keys, candidate), **self._candidate_by_key}
        return [pick for each in former.values() for pick in each.picker.finish()]

    def feed(self, chunks: Sequence[Chunk]) -> list[Pick]:
        for chunk in chunks:
            candidate = self._candidate_by_key.get((chunk.location, chunk.channel))
            if candidate:
                self.attendance.add(chunk)
                candidate.hold(chunk)
        return self._advance(is_last=False)

    def finish(self) -> list[Pick]:
        return self._advance(is_last=True)

    def _advance(self, is_last: bool) -> list[Pick]:
        all_picks = []
        for rank, candidate in enumerate(self._candidates):
            picker, betters = candidate.picker, self._candidates[:rank]
            if betters:
                chunks = self._needed_chunks(candidate, betters, is_last) if candidate.waiting else []
            else:
                chunks, candidate.waiting, candidate.is_in_use = candidate.waiting, [], True
            picks = picker.feed(chunks) if chunks else []
            silent_since_ns = self.attendance.silent_since_ns(candidate.vertical)
            if picker.is_unfinished and not candidate.is_in_use:
                picks += picker.restart()
            elif is_last or (picker.is_unfinished and silent_since_ns is not None and not candidate.waiting):
                picks += picker.finish()
            if silent_since_ns is not None and silent_since_ns > self.attendance.now_ns:
                picker.heard_ns.clear()  # the clock has gone back since
            all_picks += [pick for pick in picks if self._is_new(candidate.vertical, pick)]
        return all_picks

    def _needed_chunks(
        self, candidate: _Candidate, betters: Sequence[_Candidate], is_last: bool
    ) -> list[Chunk]:
        now_ns = self.attendance.now_ns
        decided_ns = (better.picker.decided_ns(now_ns - CHANNEL_WAIT_NS) for better in betters)
        known_ns = min([now_ns, *decided_ns]) + _OVERLAP_NS
        waiting, candidate.waiting = candidate.waiting, []
        must_go = is_last or len(waiting) > _MOST_WAITING_CHUNKS
        needless_ns, needed = candidate.needless_spans_ns(betters), []
        for chunk in waiting:
            is_out_of_time = chunk.start_ns > now_ns + SILENCE_NS
            stop = len(chunk.counts) if must_go or is_out_of_time else chunk.samples_before(known_ns)
            if stop < len(chunk.counts):
                candidate.waiting.append(chunk.part(stop))
            spans = list(_spans_outside(chunk, stop, needless_ns))
            needed += [chunk.part(*span) for span in spans]
            if stop and (chunk.location, chunk.channel) == candidate.vertical:
                calls = (first for first, _ in spans if first or not candidate.is_in_use)
                candidate.called_ns.extend(map(chunk.time_ns, calls))
                candidate.is_in_use = bool(spans) and spans[-1][1] == stop
        return needed

    def _is_new(self, vertical: ChannelKey, pick: Pick) -> bool:
        """While two sensors overlap, both may pick an arrival."""
        if len(self._candidates) > 1 and any(
            key != vertical
            and other.phase == pick.phase
            and abs(other.time_ns - pick.time_ns) <= _SAME_ARRIVAL_NS
            for key, other in self._recent_picks
        ):
            return False
        self._recent_picks.append((vertical, pick))
        return True


def _spans_outside(chunk: Chunk, stop: int, spans_ns: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """First and stop of the stretches among the chunk's first `stop` samples that no sorted span covers."""
    first, last_ns = 0, chunk.time_ns(stop)
    for start_ns, end_ns in spans_ns:
        if end_ns <= chunk.start_ns or start_ns >= last_ns:
            continue
        if chunk.samples_before(start_ns) > first:
            yield first, chunk.samples_before(start_ns)
        first = max(first, chunk.samples_before(end_ns))
    if first < stop:
        yield first, stop
