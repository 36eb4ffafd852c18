"""Joining a sensor's channels, which arrive out of step, into three-row blocks."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Iterator

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from .channel import Channel, Piece
from .filters import Sections
from .grid import EAST, NORTH, VERTICAL, nearest_index, samples
from .notices import Notify
from .sensor import ChannelKey

# How far channels may be out of step. SeedLink records are a few seconds long.
CHANNEL_WAIT_NS = 8 * NS_PER_S
_LONGEST_BLOCK = samples(700)
_LONGEST_BACKLOG = samples(1800)
_MOST_BRIDGES = 5000


@dataclass(frozen=True)
class Block:
    """`waveform` is [N E Z, sample] from grid index `start`; missing horizontals are zeros."""

    start: int
    waveform: np.ndarray
    has_horizontals: bool
    shift_ns: int
    ends_run: bool
    horizontals: tuple[ChannelKey, ...] = ()  # those that have samples here

    @property
    def stop(self) -> int:
        return self.start + self.waveform.shape[1]


class _Horizontal:
    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.pieces: deque[Piece] = deque()
        self.is_lost = False

    def add(self, pieces: list[Piece]) -> None:
        self.pieces.extend(piece for piece in pieces if len(piece.values))
        if pieces:  # bounds the memory while the vertical is silent
            self.drop_before(pieces[0].start - _LONGEST_BACKLOG)

    def drop_before(self, index: int) -> None:
        while self.pieces and self.pieces[0].stop <= index:
            self.pieces.popleft()

    def at(self, start: int, stop: int) -> tuple[np.ndarray | None, int]:
        """Its samples from `start`, or None if it has none there, and how far that holds."""
        self.drop_before(start)
        if not self.pieces:
            return None, stop
        piece = self.pieces[0]
        if piece.start > start:
            return None, min(stop, piece.start)
        return piece.values[start - piece.start :], min(stop, piece.stop)


class Aligner:
    """The vertical leads: its samples go out once each horizontal has caught up or is given up on."""

    def __init__(self, vertical: ChannelKey, sections: Sections, notify: Notify) -> None:
        self._sections, self._notify = sections, notify
        self._vertical_key, self._vertical = vertical, Channel(sections, notify)
        self._queue: deque[Piece] = deque()
        self._horizontals: dict[ChannelKey, _Horizontal] = {}
        self._vertical_gap_ns = (0, 0)  # the latest
        self.bridges: deque[tuple[int, int]] = deque(maxlen=_MOST_BRIDGES)

    @property
    def live_keys(self) -> tuple[ChannelKey, ...]:
        live = (key for key, horizontal in self._horizontals.items() if not horizontal.is_lost)
        return (self._vertical_key, *live)

    @property
    def live_codes(self) -> tuple[str, ...]:
        return tuple(code for _, code in self.live_keys)

    @property
    def faults(self) -> dict[ChannelKey, str]:
        """The channels whose latest samples are dead."""
        faults = {key: horizontal.channel.cutter.fault for key, horizontal in self._horizontals.items()}
        faults[self._vertical_key] = self._vertical.cutter.fault
        return {key: fault for key, fault in faults.items() if fault}

    @property
    def still_from_ns(self) -> int:
        return self._vertical.cutter.still_from_ns

    @property
    def vertical_settled(self) -> int:
        return self._vertical.settled

    @property
    def waiting_start(self) -> int | None:
        """The grid index from which the vertical's samples wait for the horizontals', if any do."""
        return self._queue[0].start if self._queue else None

    @property
    def vertical_end_ns(self) -> int | None:
        return self._vertical.sequencer.newest_ns

    def use_horizontals(self, keys: tuple[ChannelKey, ...]) -> None:
        self._horizontals = {
            key: self._horizontals.get(key) or _Horizontal(Channel(self._sections, self._notify))
            for key in keys
        }

    def is_step_back(self, chunk: Chunk) -> bool:
        return self._channel(chunk).sequencer.is_step_back(chunk)

    def add(self, chunk: Chunk) -> None:
        channel, end_ns = self._channel(chunk), self.vertical_end_ns
        pieces = channel.feed(chunk)
        if channel is self._vertical:
            if end_ns is not None and chunk.start_ns > end_ns + NS_PER_S:
                self._vertical_gap_ns = (end_ns, chunk.start_ns)
            self._queue.extend(pieces)
        else:
            self._horizontals[chunk.location, chunk.channel].add(pieces)
        self._take_bridges(channel)

    def ready_blocks(self) -> Iterator[Block]:
        return self._blocks(min((self._settled(each) for each in self._horizontals.values()), default=None))

    def last_blocks(self) -> Iterator[Block]:
        self._queue.extend(self._vertical.flush())
        self._take_bridges(self._vertical)
        for horizontal in self._horizontals.values():
            horizontal.add(horizontal.channel.flush())
            self._take_bridges(horizontal.channel)
        return self._blocks(None)

    def _channel(self, chunk: Chunk) -> Channel:
        key = (chunk.location, chunk.channel)
        return self._vertical if key == self._vertical_key else self._horizontals[key].channel

    def _take_bridges(self, channel: Channel) -> None:
        self.bridges.extend(channel.bridges)
        channel.bridges.clear()

    def _settled(self, horizontal: _Horizontal) -> int:
        # Judged by where the vertical's chunk began, so that a long chunk from a file waits for its fellows.
        now, newest_ns = self._vertical.latest_start, horizontal.channel.sequencer.newest_ns
        gap_start_ns, gap_end_ns = self._vertical_gap_ns
        if newest_ns is not None and newest_ns > gap_start_ns - CHANNEL_WAIT_NS:
            newest_ns = max(newest_ns, gap_end_ns)  # it was silent only while the vertical was too
        horizontal.is_lost = newest_ns is None or now > nearest_index(newest_ns + CHANNEL_WAIT_NS)
        if not horizontal.is_lost:
            return horizontal.channel.settled
        horizontal.add(horizontal.channel.flush())
        return now

    def _blocks(self, limit: int | None) -> Iterator[Block]:
        while self._queue:
            piece = self._queue[0]
            stop = min(piece.stop, piece.start + _LONGEST_BLOCK, piece.stop if limit is None else limit)
            if stop <= piece.start and len(piece.values):
                return
            rows, keys = [], []
            for key, horizontal in self._horizontals.items():
                values, stop = horizontal.at(piece.start, stop)
                if values is not None:
                    rows.append(values)
                    keys.append(key)
            start, count = piece.start, max(0, stop - piece.start)
            waveform = np.empty((3, count), np.float32)
            waveform[VERTICAL] = piece.values[:count]
            # A lone horizontal stands in for its fellow.
            waveform[NORTH], waveform[EAST] = (rows[0][:count], rows[-1][:count]) if rows else (0, 0)
            piece.start, piece.values = start + count, piece.values[count:]
            if not len(piece.values):
                self._queue.popleft()
            ends_run = piece.ends_run and not len(piece.values)
            yield Block(start, waveform, bool(rows), piece.shift_ns, ends_run, tuple(keys))
