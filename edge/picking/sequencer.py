"""Putting one channel's chunks in order: repeats go, swaps are undone, clock steps are found."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk

# Longer than a 50 Hz Shake's packet, so that one of those can be overtaken too.
_HOLD_NS = 12 * NS_PER_S // 10
_MEMORY_NS = 60 * NS_PER_S
_JITTER_NS = NS_PER_S // 10
_STRAY_AFTER_CHUNKS = 40
_MOST_KEPT_CHUNKS = 1000


def tolerance_ns(chunk: Chunk) -> float:
    """How far from its due time a chunk may start and still follow on without a gap."""
    return max(0.6 * NS_PER_S / chunk.rate_hz, 4e6)


def _contradicts(old: Chunk, new: Chunk) -> bool:
    """Whether the two give different samples for the same times."""
    offset = round((new.start_ns - old.start_ns) * old.rate_hz / NS_PER_S)
    ours, theirs = old.counts[max(0, offset) :], new.counts[max(0, -offset) :]
    count = min(len(ours), len(theirs))
    if count * NS_PER_S < _JITTER_NS * old.rate_hz:
        return False
    return not np.array_equal(ours[:count], theirs[:count], equal_nan=True)


class Sequencer:
    def __init__(self) -> None:
        self._recent: deque[Chunk] = deque(maxlen=_MOST_KEPT_CHUNKS)
        self._waiting: list[Chunk] = []
        self._passed_while_waiting = 0

    @property
    def newest_ns(self) -> int | None:
        """The end of the latest data seen, whether or not they have been passed on."""
        return max((chunk.end_ns for chunk in (*self._waiting, *self._last())), default=None)

    def _last(self) -> list[Chunk]:
        return [self._recent[-1]] if self._recent else []

    def is_step_back(self, chunk: Chunk) -> bool:
        """Whether `chunk` holds new data for times that have passed, rather than a repeat or a latecomer."""
        if not self._recent or chunk.start_ns > self._recent[-1].end_ns - _JITTER_NS:
            return False
        if chunk.start_ns < self._recent[-1].start_ns - _MEMORY_NS:
            return chunk.end_ns < self._recent[0].start_ns
        for old in reversed(self._recent):
            if old.end_ns <= chunk.start_ns:
                break
            if old.start_ns < chunk.end_ns and _contradicts(old, chunk):
                return True
        return chunk.end_ns < self._recent[0].start_ns - _HOLD_NS

    def feed(self, chunk: Chunk) -> list[Chunk]:
        """The chunks that can now be passed on. After a gap they wait a little for the missing one."""
        if not any(
            held.start_ns == chunk.start_ns and len(held.counts) >= len(chunk.counts)
            for held in self._waiting
        ):
            self._waiting.append(chunk)
            self._waiting.sort(key=lambda held: held.start_ns)
        ready = []
        while self._waiting and (self._follows_on(self._waiting[0]) or self._has_waited_enough()):
            ready += self._pass_on(self._waiting.pop(0))
        self._passed_while_waiting = self._passed_while_waiting + bool(ready) if self._waiting else 0
        if self._passed_while_waiting > _STRAY_AFTER_CHUNKS and not self._follows_soon(self._waiting[-1]):
            self._waiting.pop()
        return ready

    def flush(self) -> list[Chunk]:
        waiting, self._waiting = self._waiting, []
        return [part for chunk in waiting for part in self._pass_on(chunk)]

    def _follows_on(self, chunk: Chunk) -> bool:
        return not self._recent or chunk.start_ns <= self._recent[-1].end_ns + tolerance_ns(chunk)

    def _follows_soon(self, chunk: Chunk) -> bool:
        return chunk.start_ns <= self._recent[-1].end_ns + _MEMORY_NS

    def _has_waited_enough(self) -> bool:
        return sum(chunk.end_ns - chunk.start_ns for chunk in self._waiting) >= _HOLD_NS

    def _pass_on(self, chunk: Chunk) -> list[Chunk]:
        if self._recent:
            overlap_ns = self._recent[-1].end_ns - chunk.start_ns
            if overlap_ns > tolerance_ns(chunk):
                chunk = chunk.part(round(overlap_ns * chunk.rate_hz / NS_PER_S))
        if not len(chunk.counts):
            return []
        self._recent.append(chunk)
        while self._recent[0].end_ns < chunk.start_ns - _MEMORY_NS:
            self._recent.popleft()
        return [chunk]
