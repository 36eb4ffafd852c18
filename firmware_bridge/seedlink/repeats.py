"""Telling a server that repeats old records from one whose clock has gone back."""

from __future__ import annotations

from collections import deque
from typing import Mapping, Tuple

from ..chunk import NS_PER_S, Chunk

Numbered = Tuple[int, Chunk]  # with its sequence number

_MAX_REPLAY_NS = 86_400 * NS_PER_S
_LEAST_REPLAY_SPEED = 20  # times real time
_MOST_HELD_SAMPLES = 150_000
_RECORD_COST_SAMPLES = 150


class RepeatFilter:
    """For one connection. A server that has lost our place starts again from its oldest record, hours back.

    Such a replay runs fast, and reaches the records that we had. Records that stay behind them, and come no
    faster than a sensor makes them, are new: the dates that we had were wrong.
    """

    def __init__(
        self, end_ns_by_channel: Mapping[tuple[str, str], int], bookmark_ns: int | None, patience_s: float
    ) -> None:
        self.has_gone_back = False
        self._end_ns_by_channel, self._bookmark_ns = dict(end_ns_by_channel), bookmark_ns
        self._patience_s = patience_s
        self._caught_up: set[tuple[str, str]] = set()
        self._held: deque[Numbered] = deque()
        self._held_samples = 0
        self._checkpoint = (0.0, 0)  # a moment, and the date of the records then

    def admit(self, sequence: int, chunk: Chunk, now_s: float) -> list[Numbered]:
        """The records that are now known to be new."""
        key = (chunk.location, chunk.channel)
        end_ns = self._end_ns_by_channel.get(key, self._bookmark_ns)
        if self.has_gone_back or key in self._caught_up or end_ns is None:
            return [(sequence, chunk)]
        if not 0 < end_ns - chunk.end_ns < _MAX_REPLAY_NS:
            self._caught_up.add(key)
            self._held.clear()
            self._held_samples = 0
            return [] if chunk.end_ns == end_ns else [(sequence, chunk)]
        if not self._held:
            self._checkpoint = (now_s, chunk.end_ns)
        self._held.append((sequence, chunk))
        self._held_samples += len(chunk.counts) + _RECORD_COST_SAMPLES
        while self._held_samples > _MOST_HELD_SAMPLES:
            self._held_samples -= len(self._held.popleft()[1].counts) + _RECORD_COST_SAMPLES
        return self.release(now_s)

    def release(self, now_s: float) -> list[Numbered]:
        """The held records, once they have stopped gaining on those that we had. Call it while none come."""
        since_s, date_ns = self._checkpoint
        if not self._held or now_s - since_s < self._patience_s:
            return []
        self._checkpoint = (now_s, self._held[-1][1].end_ns)
        if self._checkpoint[1] - date_ns > _LEAST_REPLAY_SPEED * (now_s - since_s) * NS_PER_S:
            return []
        self.has_gone_back = True
        held, self._held = list(self._held), deque()
        return held
