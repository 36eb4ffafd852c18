"""One channel, from chunks as they come to filtered samples on the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..messages import format_time
from .dead_data import DeadDataCutter
from .despiker import Despiker
from .filters import LinearFilter, Sections
from .grid import nearest_index
from .notices import Notify, seed_id
from .resampler import Resampler
from .sequencer import Sequencer, tolerance_ns

# One lost packet of a 50 Hz Shake.
_LONGEST_BRIDGE_NS = 105 * NS_PER_S // 100
_LOWEST_GOOD_RATE_HZ = 39.5
_STATE_BY_FAULT = {
    "flat": "is flat",
    "railed": "is railed, flat at full scale",
    "unplugged": "is not a number",
}


@dataclass
class Piece:
    """Filtered samples from grid index `start`. Their true times are `shift_ns` later."""

    start: int
    values: np.ndarray
    shift_ns: int
    ends_run: bool

    @property
    def stop(self) -> int:
        return self.start + len(self.values)


class _Run:
    """Samples with no gap between them, or only bridged ones."""

    def __init__(self, first: Chunk, sections: Sections) -> None:
        self.rate_hz, self.end_ns = first.rate_hz, first.start_ns
        self.resampler = Resampler(first)
        self._despiker, self._filter = Despiker(), LinearFilter(sections)
        # Offsets of millions of counts would cost float32 its precision, and make the filter ring.
        self._offset = float(first.counts[0])
        self._rest_level: float | None = None
        self._latest = np.empty(0)

    def add(self, chunk: Chunk) -> Piece:
        self.resampler.announce(chunk)
        self.end_ns = chunk.end_ns
        keep = round(2 * self.rate_hz)
        self._latest = np.concatenate([self._latest, chunk.counts[-keep:]])[-keep:]
        values = np.empty(len(chunk.counts), np.float32)
        np.subtract(chunk.counts, self._offset, out=values, dtype=np.float64, casting="unsafe")
        return self._process(values, is_last=False)

    def close(self) -> Piece:
        return self._process(np.empty(0, np.float32), is_last=True)

    def bridge_to(self, chunk: Chunk) -> Chunk:
        """Fill for the gap before `chunk`: the latest samples turned about their end, bent to meet it.

        That keeps the noise at its level, where a straight line would end in an onset.
        """
        count = max(1, round((chunk.start_ns - self.end_ns) * chunk.rate_hz / NS_PER_S))
        past = np.pad(self._latest[::-1], (0, count + 1), mode="symmetric")[: count + 2]
        # The less one sample says of the next, the less its ends need to meet their neighbours.
        mean = self._latest.mean()
        swings = self._latest - mean
        smoothness = max(0.0, 1 - np.square(np.diff(swings)).sum() / (2 * swings @ swings + 1e-60))
        fill = 2 * (mean + smoothness * swings[-1]) - past[1:]
        fill += smoothness * (float(chunk.counts[0]) - fill[-1]) * np.arange(1, count + 2) / (count + 1)
        return replace(chunk, start_ns=chunk.time_ns(-count), counts=fill[:-1])

    def _process(self, values: np.ndarray, is_last: bool) -> Piece:
        start = self.resampler.next_index
        values = self.resampler(self._despiker(values, is_last), is_last)
        if len(values):
            self._rest_level = float(values[0]) if self._rest_level is None else self._rest_level
            values = self._filter(values - self._rest_level if self._rest_level else values).astype(
                np.float32
            )
        return Piece(start, values, self.resampler.shift_ns, is_last)


class Channel:
    def __init__(self, sections: Sections, notify: Notify) -> None:
        self.sequencer = Sequencer()
        self.latest_start = 0  # the grid index at which the latest chunk in order began
        self.bridges: list[tuple[int, int]] = []  # grid spans, for the caller to take
        self._sections, self._notify = sections, notify
        self.cutter = DeadDataCutter()
        self._run: _Run | None = None
        self._last_end_ns: int | None = None
        self._warned_of_rate = self._warned_of_flat = False

    @property
    def settled(self) -> int:
        """The grid index before which nothing more will come."""
        return self._run.resampler.next_index if self._run else nearest_index(self.cutter.decided_ns)

    def feed(self, chunk: Chunk) -> list[Piece]:
        return [piece for ordered in self.sequencer.feed(chunk) for piece in self._take(ordered)]

    def flush(self) -> list[Piece]:
        pieces = [piece for ordered in self.sequencer.flush() for piece in self._take(ordered)]
        pieces += [piece for alive in self.cutter.flush() for piece in self._join(alive)]
        return pieces + self._close()

    def _take(self, chunk: Chunk) -> list[Piece]:
        self.latest_start = nearest_index(chunk.start_ns)
        pieces = [piece for alive in self.cutter.feed(chunk) for piece in self._join(alive)]
        if self._run and self.cutter.decided_ns - self._run.end_ns > _LONGEST_BRIDGE_NS:
            pieces += self._close()
        if self.cutter.is_dead and not self._run and not self._warned_of_flat:
            self._warned_of_flat = True
            state = _STATE_BY_FAULT[self.cutter.kind_of_death]
            self._notify("flat", f"{seed_id(chunk)} {state}: check the sensor and its cable")
        return pieces

    def _join(self, chunk: Chunk) -> list[Piece]:
        pieces, run = [], self._run
        if run:
            gap_ns = chunk.start_ns - run.end_ns
            if gap_ns > _LONGEST_BRIDGE_NS or abs(chunk.rate_hz / run.rate_hz - 1) > 0.05:
                pieces += self._close()
            elif gap_ns > tolerance_ns(chunk):
                self.bridges.append((nearest_index(run.end_ns), nearest_index(chunk.start_ns)))
                pieces.append(run.add(run.bridge_to(chunk)))
        if self._run is None:
            self._run = self._open(chunk)
        return [*pieces, self._run.add(chunk)]

    def _open(self, chunk: Chunk) -> _Run:
        self._warned_of_flat = False
        if self._last_end_ns is not None and chunk.start_ns - self._last_end_ns > _LONGEST_BRIDGE_NS:
            self._notify(
                "gap",
                f"{seed_id(chunk)} has no usable data for "
                f"{(chunk.start_ns - self._last_end_ns) / NS_PER_S:.1f} s "
                f"from {format_time(self._last_end_ns)}; an arrival in the gap or at its edges is not picked",
            )
        if chunk.rate_hz < _LOWEST_GOOD_RATE_HZ and not self._warned_of_rate:
            self._warned_of_rate = True
            self._notify(
                "rate",
                f"{seed_id(chunk)} runs at {chunk.rate_hz:.4g} Hz: below 40 Hz local earthquakes lose most "
                "of their band, so expect fewer and rougher picks. Raise the digitizer's rate if you can",
            )
        return _Run(chunk, self._sections)

    def _close(self) -> list[Piece]:
        run, self._run = self._run, None
        if run is None:
            return []
        self._last_end_ns = run.end_ns
        return [run.close()]
