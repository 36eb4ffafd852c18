"""Cutting out samples that are not ground motion: NaN, flat lines, rails, and gaps filled with zeros."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from .coarseness import Coarseness
from .sequencer import tolerance_ns

# Longer than the flat tops of a clipped earthquake.
_FLAT_S, _FLAT_SAMPLES = 0.6, 25
_ZERO_FILL_SAMPLES = 8
_LARGEST_COUNT = 1e12
_RAILS = (2**23, 2**31)
_NEAR_RAIL_COUNTS = 256
# Smaller converters may rest near another's rail, so only their last values count.
_SMALL_RAILS = (1023, 4095, 32767, -32768, -32767, 65535, 131071, -131072)
_FAULT_AFTER_NS = 3 * NS_PER_S
_STILL_AFTER_NS = 600 * NS_PER_S


def runs_of(flags: np.ndarray) -> np.ndarray:
    """[first, stop] of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


class DeadDataCutter:
    """Leaves gaps where data are dead. It holds back only the samples that may yet become a flat line."""

    def __init__(self) -> None:
        self._held: Chunk | None = None
        self._held_is_dead = False
        self._coarseness = Coarseness()
        self._stuck_value: float | None = None
        self._last_value = math.nan
        self._alive_until_ns: int | None = None
        self._moved_ns = 0
        self.decided_ns = 0  # everything earlier has been passed on or cut
        self.is_dead = False

    @property
    def kind_of_death(self) -> str:
        """What the latest samples show, if they are dead."""
        value = self._last_value
        if math.isnan(value):
            return "unplugged"
        is_rail = value in _SMALL_RAILS or any(0.9 * rail <= abs(value) <= rail for rail in _RAILS)
        return "railed" if is_rail else "flat"

    @property
    def still_from_ns(self) -> int:
        """From when on even a coarse digitizer, whose quiet is not cut, counts as flat unless it moves."""
        return self._moved_ns + _STILL_AFTER_NS

    @property
    def fault(self) -> str | None:
        if self._alive_until_ns is None:
            return None
        if self.is_dead:
            return self.kind_of_death if self.decided_ns - self._alive_until_ns >= _FAULT_AFTER_NS else None
        return "flat" if self.decided_ns > self.still_from_ns else None

    def feed(self, chunk: Chunk) -> list[Chunk]:
        held, before = self._held, []
        if held and abs(chunk.start_ns - held.end_ns) <= tolerance_ns(chunk) and _same_rate(held, chunk):
            counts = np.concatenate([held.counts, chunk.counts])
            chunk = replace(chunk, start_ns=chunk.time_ns(-len(held.counts)), counts=counts)
        else:
            before, self._moved_ns = self.flush(), chunk.start_ns
        values, is_invalid = _comparable(chunk.counts)
        flat_samples = max(_FLAT_SAMPLES, round(_FLAT_S * chunk.rate_hz))
        last_run_start = _last_run_start(values, flat_samples)
        stop = max(last_run_start, len(values) - flat_samples)
        dead, cleaned = self._judge(chunk, values, flat_samples, stop)
        if is_invalid is not None:
            dead = is_invalid if dead is None else dead | is_invalid
        self._held = chunk.part(stop) if stop < len(values) else None
        self.is_dead = self._held_is_dead = dead is not None and bool(dead[-1])
        self.decided_ns = chunk.end_ns if self.is_dead else chunk.time_ns(stop)
        self._last_value = float(values[-1])
        self._moved_ns = chunk.time_ns(last_run_start) if last_run_start else self._moved_ns
        spans = [(0, stop)] if dead is None else runs_of(~dead[:stop]).tolist()
        alive = [cleaned.part(first, end) for first, end in spans if end > first]
        if alive or self._alive_until_ns is None:
            self._alive_until_ns = alive[-1].end_ns if alive else chunk.start_ns
        return before + alive

    def flush(self) -> list[Chunk]:
        held, self._held = self._held, None
        is_dead, self._held_is_dead = self._held_is_dead, False
        if held is None or is_dead:
            return []
        return [replace(held, counts=self._coarseness.take(held.counts, held.channel))]

    def _judge(
        self, chunk: Chunk, values: np.ndarray, flat_samples: int, stop: int
    ) -> tuple[np.ndarray | None, Chunk]:
        """Flags for the flat lines, or None in the usual case of none, and the samples up to `stop`."""
        coarseness, runs = self._coarseness, _equal_runs(values)
        if not runs and self._stuck_value is None and not coarseness.is_coarse:
            coarseness.take(values[:stop], chunk.channel)
            return None, chunk
        dead, taken, parts = np.zeros(len(values), bool), 0, []
        stuck_until = self._mark_stuck(values, 0, dead)
        for first, end in runs:
            value = float(values[first])
            is_long = end - first >= (_ZERO_FILL_SAMPLES if value == 0 else flat_samples)
            if first < stuck_until or coarseness.rests_at(value) or (coarseness.is_coarse and not is_long):
                continue
            parts.append(coarseness.take(values[taken:first], chunk.channel))
            taken = first
            goes_on_dead = first == 0 and self._held_is_dead
            if is_long and not goes_on_dead and abs(value) not in _RAILS and coarseness.accept_quiet(value):
                continue
            if goes_on_dead or is_long or not coarseness.has_begun:
                dead[first:end] = True
                if not goes_on_dead and coarseness.was_lively:
                    self._stuck_value = value
                    stuck_until = self._mark_stuck(values, first, dead)
        parts.append(coarseness.take(values[taken:stop], chunk.channel))
        if not coarseness.is_coarse:
            return dead, chunk
        with np.errstate(invalid="ignore"):
            dither = np.concatenate(parts) - values[:stop]
            return dead, replace(chunk, counts=chunk.counts[:stop] + dither)

    def _mark_stuck(self, values: np.ndarray, first: int, dead: np.ndarray) -> int:
        """A channel that stopped dead stays so while only its last bit flickers. Gives where that ends."""
        if self._stuck_value is None:
            return first
        has_left = np.abs(values[first:] - self._stuck_value) > self._coarseness.flicker
        end = first + int(has_left.argmax()) if has_left.any() else len(values)
        dead[first:end] = True
        if end < len(values):
            self._stuck_value = None
        return end


def _same_rate(one: Chunk, other: Chunk) -> bool:
    return abs(one.rate_hz / other.rate_hz - 1) < 0.05


def _comparable(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The samples, with one value for all at a rail and NaN for the invalid, and flags for the invalid."""
    lowest_rail = _RAILS[0] - _NEAR_RAIL_COUNTS
    if -lowest_rail < np.minimum.reduce(counts) and np.maximum.reduce(counts) < lowest_rail:
        return counts, None
    with np.errstate(invalid="ignore"):  # damaged floats can be signalling NaN
        values = counts.astype(np.float64)
        sizes = np.nan_to_num(np.abs(values), nan=np.inf)
    is_invalid = sizes >= _LARGEST_COUNT
    for rail in _RAILS:
        values[(rail - _NEAR_RAIL_COUNTS <= sizes) & (sizes <= rail)] = rail
    values[is_invalid] = np.nan
    return values, is_invalid


def _last_run_start(values: np.ndarray, usual_reach: int) -> int:
    """The first of the equal values at the end."""
    if len(values) > 1 and values[-1] != values[-2]:
        return len(values) - 1
    for first in (max(0, len(values) - usual_reach), 0):
        different = np.flatnonzero(values[first:] != values[-1])
        if len(different):
            return first + int(different[-1]) + 1
    return 0


def _equal_runs(values: np.ndarray) -> list[list[int]]:
    """[first, stop] of each run of equal values that is long enough to matter."""
    same = values[1:] == values[:-1]
    if np.count_nonzero(same) < _ZERO_FILL_SAMPLES - 1:
        return []
    if not (same[:-3] & same[1:-2] & same[2:-1] & same[3:]).any():
        return []
    runs = runs_of(same) + np.array([0, 1])
    return runs[runs[:, 1] - runs[:, 0] >= _ZERO_FILL_SAMPLES].tolist()
