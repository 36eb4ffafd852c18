"""Batches of inputs, targets and loss weights for each kind of model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...edge.picking.features import classifier_inputs
from ...edge.picking.grid import VERTICAL, samples
from ...edge.picking.timing import output_positions
from ...models.card import BRANCHES, EARLY_P, PHASES, Card
from ..architectures import label_width_samples
from . import augment
from .corpus import Corpus
from .inputs import window_input
from .scenes import Scene, SceneMaker

# Standard deviations of a classifier's Gaussian labels: wide, so that a coarse scan cannot miss them.
_CLASSIFIER_LABEL_WIDTH_SAMPLES = {"P": 18.0, "S": 22.0}
_START_UP_SHARE = 0.35
_AFTERMATH_SHARE = 0.12
_EARLY_END_SHARE, _LONGEST_EARLY_END = 0.2, samples(10)
_FIRST_SEEN = samples(0.5)  # an onset needs some data before it
_WINDOWS_PER_SCENE = 20
_TEACHER_SHARE = 0.4
# Features to probabilities of P, S and noise.
Teacher = Callable[[np.ndarray], np.ndarray]


@dataclass
class Batch:
    """Targets and weights are [example, position, phase], without a noise class."""

    inputs: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    noise_traces: list[int | None]


def phase_classes(card: Card) -> list[str]:
    return [name for name in card.classes if name.startswith(PHASES)]


def _labels(
    scene: Scene, phase: str, positions: np.ndarray, width_samples: float
) -> tuple[np.ndarray, np.ndarray]:
    """Targets and weights of one class. Pn counts as P; a bare P may be either branch, so it is masked."""
    targets, weights = np.zeros(len(positions), np.float32), np.ones(len(positions), np.float32)
    for name, first, last in scene.unlabelled:
        if phase.startswith(name):
            weights[(positions > first) & (positions < last)] = 0
    branch_positions = {at for name, at in scene.arrivals if name in BRANCHES}
    for name, at in scene.arrivals:
        near = slice(*np.searchsorted(positions, (at - 3 * width_samples, at + 3 * width_samples)))
        if name.startswith(phase):
            bump = np.exp(-0.5 * np.square((positions[near] - at) / width_samples))
            targets[near], weights[near] = np.maximum(targets[near], bump), 1
        elif phase.startswith(name) and at not in branch_positions:
            weights[near] = 0
    return targets, weights


def _stacked(per_class: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    targets, weights = zip(*per_class, strict=True)
    return np.stack(targets, axis=-1), np.stack(weights, axis=-1)


class SequenceBatches:
    """For models that give probabilities over time."""

    def __init__(self, corpus: Corpus, card: Card, rng: np.random.Generator) -> None:
        self.scenes = SceneMaker(corpus, card, rng)
        self._card, self._rng = card, rng
        self._positions = {phase: output_positions(card, phase) for phase in phase_classes(card)}

    def __call__(self, size: int) -> Batch:
        inputs, targets, weights, noise_traces = zip(*(self._example() for _ in range(size)), strict=True)
        return Batch(np.stack(inputs), np.stack(targets), np.stack(weights), list(noise_traces))

    def _example(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int | None]:
        card, rng = self._card, self._rng
        first_scored = max(0, int(max(positions[0] for positions in self._positions.values())))
        # Running levels need some history; with less than none, the data begin inside the window.
        history = int(rng.integers(samples(12))) if card.features != "long-spectrogram" else 0
        if rng.random() < _START_UP_SHARE:
            history = -(first_scored + samples(0.2)) if card.kind == "streaming" else 0
        missing = int(rng.integers(_LONGEST_EARLY_END)) if rng.random() < _EARLY_END_SHARE else 0
        scene = self.scenes.make(card.window_samples + history, max(0, first_scored + history) + samples(3))
        waveform, first_seen = scene.waveform, _FIRST_SEEN
        if history > 0 and rng.random() < _AFTERMATH_SHARE:
            waveform, deaf_samples = augment.after_loud_burst(waveform, rng)
            first_seen = max(first_seen, deaf_samples - history)
        labels = []
        for phase, positions in self._positions.items():
            width = label_width_samples(phase[0], positions[1] - positions[0])
            targets, weights = _labels(scene, "P" if phase == EARLY_P else phase, positions + history, width)
            weights[positions < first_seen] = 0
            labels.append((targets * (positions < card.window_samples - missing - samples(0.2)), weights))
        # The distance is only ever rough, and often not given.
        distance_km = scene.distance_km if rng.random() < 0.7 else None
        distance_km = distance_km and distance_km * augment.log_uniform(rng, 0.7, 1.4)
        return (
            window_input(card, waveform, distance_km, missing),
            *_stacked(labels),
            scene.noise_trace,
        )


class WindowBatches:
    """For classifiers: many windows from each scene, at arrivals, beside them and at loud places."""

    def __init__(self, corpus: Corpus, card: Card, rng: np.random.Generator, teacher: Teacher | None) -> None:
        self.scenes = SceneMaker(corpus, card, rng)
        self._corpus, self._card, self._rng, self._teacher = corpus, card, rng, teacher

    def __call__(self, size: int) -> Batch:
        inputs, labels, three = [], [], []
        noise_traces: list[int | None] = []
        while len(noise_traces) < size:
            scene, centres = (
                self._ready_window() if self._corpus.prefiltered_windows else self._scene_windows()
            )
            inputs.append(
                classifier_inputs(self._card, scene.waveform, centres - self._card.window_samples // 2)
            )
            widths = _CLASSIFIER_LABEL_WIDTH_SAMPLES
            labels.append(_stacked([_labels(scene, phase, centres, widths[phase]) for phase in PHASES]))
            noise_traces += [scene.noise_trace] * len(centres)
            three += [scene.has_horizontals] * len(centres)
        windows = np.concatenate(inputs)[:size]
        targets, weights = (np.concatenate(part)[:size] for part in zip(*labels, strict=True))
        if self._teacher:
            # The published classifiers saw three components only.
            taught = np.array(three[:size]) & np.array([trace is None for trace in noise_traces[:size]])
            share = np.where(weights > 0, _TEACHER_SHARE, 1) * taught[:, None]
            targets += share * (self._teacher(windows)[:, : len(PHASES)] - targets)
            weights[taught] = 1
        return Batch(windows, targets[:, None], weights[:, None], noise_traces[:size])

    def _scene_windows(self) -> tuple[Scene, np.ndarray]:
        rng, half = self._rng, self._card.window_samples // 2
        scene = self.scenes.make(samples(24), samples(4))
        last = scene.waveform.shape[1] - half
        near = [
            at + rng.normal(0, spread)
            for at in sorted({at for _, at in scene.arrivals})
            if half <= at <= last
            for spread in (6, 15, 30, 90)
        ][: _WINDOWS_PER_SCENE - 4]
        # Sudden rises in level are where false picks come from.
        power = (
            np.square(scene.waveform[:, : last // 25 * 25]).sum(axis=0).reshape(-1, 25).sum(axis=1) + 1e-20
        )
        rise = np.minimum(
            power[half // 25 :] / np.convolve(power, np.ones(4))[half // 25 - 1 : len(power) - 1], 4
        )
        odds = np.square(rise, dtype=np.float64)
        others = 25 * rng.choice(len(rise), _WINDOWS_PER_SCENE - len(near), p=odds / odds.sum()) + half
        centres = np.concatenate([near, others + rng.normal(5, 12, len(others))])
        return scene, np.sort(np.clip(centres, half, last).astype(int))

    def _ready_window(self) -> tuple[Scene, np.ndarray]:
        rng = self._rng
        trace = self._corpus.noise(rng) if rng.random() < 1 / 3 else self._corpus.quake(rng)
        scene = Scene(
            augment.turn(augment.mirrored(trace.waveform, 0, 400), rng), list(trace.arrivals.items())
        )
        if rng.random() < 0.3:
            scene.waveform[:VERTICAL], scene.has_horizontals = 0, False
        return scene, np.array([self._card.window_samples // 2])
