"""Model inputs for a conversion: one set to measure ranges on, and another to check the result on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.grid import samples
from ...models.card import Card
from ..datasets.reader import Dataset, open_dataset
from ..errors import ConvertError
from ..training.augment import log_uniform
from ..training.inputs import window_input
from .synthetic import synthetic_recording

_SEED = 2021
_RECORDINGS = {"classifier": 240, "streaming": 200, "long-window": 48}
_SETTLING_SAMPLES = samples(30)
_DATASET_SUFFIXES = (".h5", ".hdf5", ".hd5", ".hdf", ".csv")


@dataclass(frozen=True)
class Calibration:
    origin: str
    for_ranges: np.ndarray
    for_check: np.ndarray


def _window_ends(card: Card, count: int, arrivals: list[int], rng: np.random.Generator) -> list[int]:
    """Mostly windows in which the model should pick, since that is where int8 must be right."""
    window = card.window_samples
    if card.kind == "classifier":
        ends = [each + window // 2 + round(rng.normal(0, spread)) for each in arrivals for spread in (3, 25)]
        ends.append(rng.integers(count + 1))
    elif not arrivals:
        ends = [count]
    elif card.kind == "streaming":
        answered = card.output_shape[1] * card.shift_samples
        ends = [rng.choice(arrivals) + max(card.lookahead_samples.values()) + rng.integers(answered * 3 // 4)]
    else:
        ends = [max(arrivals) + rng.integers(window // 10, window // 2)]
    earliest = min(count, window if card.kind == "classifier" else _SETTLING_SAMPLES // 10)
    return [int(np.clip(end, earliest, count)) for end in ends]


def _inputs(
    card: Card, waveform: np.ndarray, arrivals: list[int], rng: np.random.Generator
) -> list[np.ndarray]:
    filtered = filter_whole(card_filter(card), waveform.T)
    distance_km = log_uniform(rng, 1, 1000) if rng.random() < 0.7 else None
    ends = _window_ends(card, len(waveform), arrivals, rng)
    return [window_input(card, filtered[:, :end], distance_km) for end in ends]


def _built_in(card: Card, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    count = _SETTLING_SAMPLES + 2 * card.window_samples
    for _ in range(_RECORDINGS[card.kind]):
        yield _inputs(card, *synthetic_recording(rng, count), rng)


def _labelled(card: Card, dataset: Dataset, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    wanted = _RECORDINGS[card.kind]
    if dataset.prefiltered_windows:
        if card.kind != "classifier":
            raise ConvertError(
                f"{dataset.name} holds 4 s windows, which are too short to calibrate {card.architecture}: "
                "give a SeisBench data set or waveform files"
            )
        wanted *= 5
    # Test traces are left for `evaluate`, unless there are no others.
    rows = rng.choice(len(dataset.traces), min(len(dataset.traces), 4 * wanted), replace=False)
    drawn = [dataset.traces[int(row)] for row in rows]
    for info in ([info for info in drawn if info.split != "test"] or drawn)[:wanted]:
        waveform = dataset.waveform(info)
        if len(waveform) < 2 or not np.isfinite(waveform).all():
            continue
        if dataset.prefiltered_windows:
            yield [window_input(card, waveform.T)]
        else:
            arrivals = [round(info.arrivals[phase]) for phase in ("P", "S") if phase in info.arrivals]
            yield _inputs(card, waveform, arrivals, rng)


def _is_dataset(path: Path) -> bool:
    return path.suffix.lower() in _DATASET_SUFFIXES or (path.is_dir() and any(path.glob("metadata*.csv")))


def _halves(origin: str, by_recording: list[list[np.ndarray]]) -> Calibration:
    if len(by_recording) < 2:
        raise ConvertError(
            f"{origin} has too little data to calibrate on: give more, or leave out --calibration"
        )
    first, second = (np.stack([each for group in by_recording[half::2] for each in group]) for half in (0, 1))
    return Calibration(origin, first.astype(np.float32), second.astype(np.float32))


def load_calibration(card: Card, paths: list[Path]) -> Calibration:
    """From one labelled data set, from waveform files, or with no paths from synthetic recordings."""
    rng = np.random.default_rng(_SEED)
    if not paths:
        return _halves("built-in synthetic recordings", list(_built_in(card, rng)))
    if len(paths) > 1:
        raise ConvertError("--calibration takes one labelled data set, or any number of waveform files")
    dataset = open_dataset(paths[0])
    return _halves(dataset.name, list(_labelled(card, dataset, rng)))
