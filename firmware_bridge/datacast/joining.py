"""Fewer and longer chunks, with which the picker catches up on a backlog several times faster."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..chunk import Chunk


def join_adjacent(chunks: list[Chunk]) -> list[Chunk]:
    """Join each chunk to its channel's last one if it follows on exactly. Nothing is sorted or dropped."""
    runs: list[list[Chunk]] = []
    open_runs: dict[str, list[Chunk]] = {}
    for chunk in chunks:
        run = open_runs.get(chunk.channel)
        if run is None or (run[-1].end_ns, run[-1].rate_hz) != (chunk.start_ns, chunk.rate_hz):
            run = open_runs[chunk.channel] = []
            runs.append(run)
        run.append(chunk)
    return [
        run[0] if len(run) == 1 else replace(run[0], counts=np.concatenate([each.counts for each in run]))
        for run in runs
    ]
