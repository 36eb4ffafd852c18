"""Cutting out samples that are not ground motion: NaN, flat lines, and gaps filled with zeros."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...firmware_bridge.chunk import Chunk
from .sequencer import tolerance_ns

# Longer than the flat tops of a clipped earthquake.
_FLAT_S, _FLAT_SAMPLES = 0.6, 25
_ZERO_FILL_SAMPLES = 8
_LARGEST_COUNT = 1e12


def runs_of(flags: np.ndarray) -> np.ndarray:
    """[first, stop] of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


class DeadDataCutter:
    """Leaves gaps where data are dead. It holds back only the samples that may yet become a flat line."""

    def __init__(self) -> None:
        self._held: Chunk | None = None
        self._held_is_dead = False
        self.decided_ns = 0  # everything earlier has been passed on or cut
        self.is_dead = False

    def feed(self, chunk: Chunk) -> list[Chunk]:
        held, before = self._held, []
        if held and abs(chunk.start_ns - held.end_ns) <= tolerance_ns(chunk) and _same_rate(held, chunk):
            counts = np.concatenate([held.counts, chunk.counts])
            chunk = replace(chunk, start_ns=chunk.time_ns(-len(held.counts)), counts=counts)
        else:
            before = self.flush()
        counts = chunk.counts
        flat_samples = max(_FLAT_SAMPLES, round(_FLAT_S * chunk.rate_hz))
        dead = _dead_samples(counts, flat_samples)
        latest = counts[-flat_samples:]
        different = np.flatnonzero(latest != counts[-1])
        stop = len(counts) - len(latest) + (different[-1] + 1 if len(different) else 0)
        self._held = chunk.part(int(stop)) if stop < len(counts) else None
        self.is_dead = self._held_is_dead = dead is not None and bool(dead[-1])
        self.decided_ns = chunk.end_ns if self.is_dead else chunk.time_ns(int(stop))
        alive = [(0, stop)] if dead is None else runs_of(~dead[:stop]).tolist()
        return before + [chunk.part(first, int(end)) for first, end in alive if end > first]

    def flush(self) -> list[Chunk]:
        held, self._held = self._held, None
        return [held] if held and not self._held_is_dead else []


def _same_rate(one: Chunk, other: Chunk) -> bool:
    return abs(one.rate_hz / other.rate_hz - 1) < 0.05


def _dead_samples(counts: np.ndarray, flat_samples: int) -> np.ndarray | None:
    """Flags, or None in the usual case that all are alive."""
    dead = None
    if counts.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            invalid = ~(np.abs(counts) < _LARGEST_COUNT)
        dead = invalid if invalid.any() else None
    same = counts[1:] == counts[:-1]
    if not (same[:-3] & same[1:-2] & same[2:-1] & same[3:]).any():
        return dead
    runs = runs_of(same)
    needed = np.where(counts[runs[:, 0]] == 0, _ZERO_FILL_SAMPLES, flat_samples)
    for first, last in runs[runs[:, 1] - runs[:, 0] + 1 >= needed]:
        dead = np.zeros(len(counts), bool) if dead is None else dead
        dead[first : last + 1] = True
    return dead
