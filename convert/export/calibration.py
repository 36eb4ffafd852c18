"""Model inputs for a conversion: one set to measure ranges on, and another to check the result on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.grid import samples
from ...models.card import Card
from ..datasets.reader import Dataset, TraceInfo, open_dataset
from ..errors import ConvertError
from ..training.augment import log_uniform
from ..training.inputs import window_input
from .recordings import liveliest_moments
from .synthetic import synthetic_recording

_SEED = 2021
_BUILT_IN = "built-in synthetic recordings"
_LEAST_EARTHQUAKES = 20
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


def _filtered_inputs(
    card: Card, filtered: np.ndarray, arrivals: list[int], rng: np.random.Generator
) -> list[np.ndarray]:
    distance_km = log_uniform(rng, 1, 1000) if rng.random() < 0.7 else None
    reach = card.window_samples + _SETTLING_SAMPLES
    ends = _window_ends(card, filtered.shape[1], arrivals, rng)
    return [window_input(card, filtered[:, max(0, end - reach) : end], distance_km) for end in ends]


def _inputs(
    card: Card, waveform: np.ndarray, arrivals: list[int], rng: np.random.Generator
) -> list[np.ndarray]:
    return _filtered_inputs(card, filter_whole(card_filter(card), waveform.T), arrivals, rng)


def _built_in(card: Card, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    count = _SETTLING_SAMPLES + 2 * card.window_samples
    for _ in range(_RECORDINGS[card.kind]):
        yield _inputs(card, *synthetic_recording(rng, count), rng)


def _drawn(card: Card, dataset: Dataset, rng: np.random.Generator) -> list[TraceInfo]:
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
    return ([info for info in drawn if info.split != "test"] or drawn)[:wanted]


def labelled_inputs(
    card: Card, dataset: Dataset, traces: list[TraceInfo], rng: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    for info in traces:
        waveform = dataset.waveform(info)
        if len(waveform) < 2 or not np.isfinite(waveform).all():
            continue
        if dataset.prefiltered_windows:
            yield [window_input(card, waveform.T)]
        else:
            arrivals = [round(info.arrivals[phase]) for phase in ("P", "S") if phase in info.arrivals]
            yield _inputs(card, waveform, arrivals, rng)


def _unlabelled(card: Card, paths: list[Path], rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    for moment in liveliest_moments(card, paths, _RECORDINGS[card.kind]):
        yield _filtered_inputs(card, moment.filtered, [moment.onset], rng)


def _is_dataset(path: Path) -> bool:
    return path.suffix.lower() in _DATASET_SUFFIXES or (path.is_dir() and any(path.glob("metadata*.csv")))


def _halves(origin: str, by_recording: list[list[np.ndarray]]) -> Calibration:
    first, second = (np.stack([each for group in by_recording[half::2] for each in group]) for half in (0, 1))
    return Calibration(origin, first.astype(np.float32), second.astype(np.float32))


def load_calibration(card: Card, paths: list[Path]) -> Calibration:
    """From one labelled data set, from waveform files, or with no paths from synthetic recordings."""
    rng = np.random.default_rng(_SEED)
    if not paths:
        return _halves(_BUILT_IN, list(_built_in(card, rng)))
    if not any(map(_is_dataset, paths)):
        origin, by_recording = "waveform files", list(_unlabelled(card, paths, rng))
        earthquakes = 0
    elif len(paths) == 1:
        dataset = open_dataset(paths[0])
        traces = _drawn(card, dataset, rng)
        origin, by_recording = dataset.name, list(labelled_inputs(card, dataset, traces, rng))
        earthquakes = sum(bool(info.arrivals) for info in traces)
    else:
        raise ConvertError("--calibration takes one labelled data set, or any number of waveform files")
    if len(by_recording) < 2:
        raise ConvertError(
            f"there is too little data in {', '.join(map(str, paths))} to calibrate on: give more, or "
            "leave out --calibration"
        )
    if earthquakes < _LEAST_EARTHQUAKES:
        # Ranges from noise alone would pass the check, and then clip the first real earthquake.
        return _halves(f"{origin} and {_BUILT_IN}", [*by_recording, *_built_in(card, rng)])
    return _halves(origin, by_recording)
