"""What every detector gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ....models.card import EARLY_P, PHASES, Card
from ....models.network import call_sizes as call_sizes  # released under this name


@dataclass(frozen=True)
class Curve:
    """Probabilities [class, time] of one phase, from grid index `start`, every `step` samples.

    A phase has one class, or one for each of its branches.
    """

    phase: str
    class_names: tuple[str, ...]
    start: int
    step: int
    by_class: np.ndarray

    @property
    def track(self) -> str:
        """Its phase, unless it is the first opinion on P, which runs ahead on a track of its own."""
        return EARLY_P if self.class_names == (EARLY_P,) else self.phase


class Detector(ABC):
    @abstractmethod
    def feed(self, waveform: np.ndarray, is_last: bool) -> list[Curve]:
        """Take the next [N E Z, sample]. Each phase's curves follow on, and the last call gives both."""


def probabilities(card: Card, logits: np.ndarray) -> np.ndarray:
    """Classes lie along the first axis."""
    if card.activation == "sigmoid":
        return 1 / (1 + np.exp(np.minimum(-logits, 80)))
    weights = np.exp(logits - logits.max(axis=0))
    return weights / weights.sum(axis=0)


def curves_by_phase(card: Card, start: int, step: int, by_class: np.ndarray) -> list[Curve]:
    curves = []
    for phase in PHASES:
        rows = [row for row, name in enumerate(card.classes) if name.startswith(phase)]
        if rows:
            curves.append(Curve(phase, tuple(card.classes[row] for row in rows), start, step, by_class[rows]))
    return curves
