"""Merges pieces into one stream of chunks in time order, holding only the pieces that are in use."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from dataclasses import replace
from typing import Callable, Iterable, Iterator

from ..chunk import NS_PER_S, Chunk
from ..errors import SourceError
from .piece import Period, Piece, ProblemHandler

MAX_CHUNK_S = 600


def chunks_in_order(
    pieces: Iterable[Piece],
    period: Period,
    on_problem: ProblemHandler,
    on_loaded: Callable[[Piece], None] | None = None,
    chunk_s: int = MAX_CHUNK_S,
) -> Iterator[Chunk]:
    """Chunks of at most `chunk_s`, cut at the same times in every channel, by start time."""
    waiting = deque(sorted(pieces, key=lambda piece: piece.start_ns))
    loaded: list[tuple[int, int, Chunk]] = []
    tie_breaker = itertools.count()

    def load(piece: Piece) -> None:
        try:
            for whole in piece.load(on_problem):
                first = 0 if period.start_ns is None else whole.samples_before(period.start_ns)
                stop = len(whole.counts) if period.end_ns is None else whole.samples_before(period.end_ns)
                if first < stop:
                    keep(whole.part(first, stop))
        except (SourceError, OSError) as error:
            on_problem(str(error))
        if on_loaded:
            on_loaded(piece)

    def keep(chunk: Chunk) -> None:
        heapq.heappush(loaded, (chunk.start_ns, next(tie_breaker), chunk))

    def take_earliest() -> Chunk:
        chunk = heapq.heappop(loaded)[-1]
        step_ns = chunk_s * NS_PER_S
        stop = max(1, chunk.samples_before((chunk.start_ns // step_ns + 1) * step_ns))
        if stop < len(chunk.counts):
            keep(chunk.part(stop))
        head = chunk.part(0, stop)
        # A copy, or the reader's last chunk would keep a whole file in memory while the next is loaded.
        return replace(head, counts=head.counts.copy())

    while waiting or loaded:
        if waiting and (not loaded or waiting[0].start_ns <= loaded[0][0]):
            load(waiting.popleft())
        else:
            yield take_earliest()
