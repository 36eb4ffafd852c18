"""What training and evaluation see of a labelled data set, whatever its format."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

RATE_HZ = 100.0
SPLITS = ("train", "dev", "test")
ARRIVAL_NAMES = ("P", "S", "Pn", "Pg", "Sn", "Sg")
_TRAIN_SHARE = 0.8
_DEV_SHARE = 0.1


@dataclass(frozen=True)
class TraceInfo:
    """A trace's labels. A phase that `arrivals` lacks is not labelled; it may still be in the trace."""

    name: str
    split: str
    source: str
    is_noise: bool
    arrivals: dict[str, float]  # samples at 100 Hz; "P" and "S" are the first arrivals of any branch
    distance_km: float | None
    label_origin: str
    row: int = 0  # its place in `Dataset.traces`
    # Phases of which only the crustal branch is labelled, where a head wave may have come seconds earlier.
    maybe_preceded: tuple[str, ...] = ()


class Dataset(Protocol):
    name: str
    # True where traces are 400-sample windows, already filtered, with the arrival at their centre.
    prefiltered_windows: bool

    @property
    def traces(self) -> Sequence[TraceInfo]:
        """Each item is made on demand, so keep rows rather than items of a large data set."""

    def waveform(self, info: TraceInfo) -> np.ndarray:
        """float32 [n, 3] in the order N, E, Z at 100 Hz. A missing component is zeros."""


def seeded_split(key: str) -> str:
    """The split of a trace or event in data that give none. It depends on the key alone."""
    draw = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=4).digest(), "big") / 2**32
    if draw < _TRAIN_SHARE:
        return "train"
    return "dev" if draw < _TRAIN_SHARE + _DEV_SHARE else "test"
