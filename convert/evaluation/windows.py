"""Windows centred on an arrival or on noise, on which the classifier papers measure top-1 accuracy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...edge.picking.features import classifier_inputs
from ...edge.picking.grid import samples
from ...models.card import PHASES
from ...models.loader import Model
from .tally import HIT_S, TracePick


def window_centres_s(arrivals_s: Mapping[str, float], is_noise: bool, duration_s: float) -> dict[str, float]:
    if is_noise:
        return {"noise": duration_s / 2}
    return {phase: arrivals_s[phase] for phase in PHASES if phase in arrivals_s}


def class_probabilities(model: Model, filtered: np.ndarray, centre_s: float) -> dict[str, float] | None:
    """A classifier's view of one window of `filtered` [3, n], or None if the window does not fit."""
    card = model.card
    start = samples(centre_s) - card.window_samples // 2
    if not 0 <= start <= filtered.shape[1] - card.window_samples:
        return None
    logits = model.logits(classifier_inputs(card, filtered, np.array([start])))[0].astype(float)
    weights = np.exp(logits - logits.max())
    return {
        name if name in PHASES else "noise": float(probability)
        for name, probability in zip(card.classes, weights / weights.sum(), strict=True)
    }


def class_by_picks(picks: Sequence[TracePick], centre_s: float) -> str:
    """For models that classify no windows: the phase of the most probable pick near the centre."""
    near = [pick for pick in picks if abs(pick.time_s - centre_s) <= HIT_S]
    return max(near, key=lambda pick: pick.probability).phase if near else "noise"
