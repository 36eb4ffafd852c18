"""What the store and recorded files have in common."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk

# A cutting reaches this far from its P pick.
LEAD_NS = 10 * NS_PER_S
LONGEST_NS = 180 * NS_PER_S


class WaveformSource(Protocol):
    def read(self, station_id: str, start_ns: int, end_ns: int) -> list[Chunk]:
        """A station's samples from `start_ns` up to `end_ns`, as `joined` gives them."""

    def sensor(self, station_id: str) -> str:
        """The model of sensor that came with the samples, if any."""


def joined(chunks: Iterable[Chunk], start_ns: int, end_ns: int) -> list[Chunk]:
    """The samples in the span, each once, as gapless runs in order of channel and time."""
    runs: list[list[Chunk]] = []
    due_ns = 0.0  # where the last run's next sample would lie
    for whole in sorted(chunks, key=lambda chunk: (chunk.location, chunk.channel, chunk.start_ns)):
        head = runs[-1][0] if runs else None
        is_same_channel = head is not None and (head.location, head.channel) == (
            whole.location,
            whole.channel,
        )
        step_ns = NS_PER_S / whole.rate_hz
        first_ns = max(start_ns, runs[-1][-1].end_ns - round(step_ns / 2)) if is_same_channel else start_ns
        chunk = whole.part(whole.samples_before(first_ns), whole.samples_before(end_ns))
        if not len(chunk.counts):
            continue
        if not (
            head
            and is_same_channel
            and head.rate_hz == chunk.rate_hz
            and abs(chunk.start_ns - head.start_ns - due_ns) <= step_ns / 2
        ):
            runs.append([])
            due_ns = 0.0
        runs[-1].append(chunk)
        due_ns += len(chunk.counts) * step_ns
    return [replace(run[0], counts=np.concatenate([chunk.counts for chunk in run])) for run in runs]
