"""How closely an int8 model follows its float network, where it matters: at what could become a pick."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, logsumexp

from ...edge.picking.grid import RATE_HZ
from ...models.card import PHASES, Card
from .graph import Graph, write_graph
from .running import run_activations

# Log-odds, since probabilities cannot tell 0.998 from 0.9997. One unit is 0.5 against 0.73.
TOLERANCE_LOG_ODDS = 1.0
_CANDIDATE_LOG_ODDS = logit(0.1)
_CERTAIN_LOG_ODDS = logit(0.99999)
_LEAST_CANDIDATES = 30


@dataclass(frozen=True)
class Agreement:
    candidates: int
    within_tolerance: float  # the share of candidates
    median_error_log_odds: float
    same_decision: float  # the share of candidates that fall on the same side of the card's threshold
    same_class: float | None  # the share of a classifier's windows


def _peaks(card: Card, logits: np.ndarray) -> np.ndarray:
    """The highest log-odds of each class in each second: [second, class]."""
    classes, per_second = len(card.classes), 1
    if card.kind == "streaming":
        logits = logits.reshape(len(logits), -1, classes, card.shift_samples).swapaxes(2, 3)
        per_second = RATE_HZ
    elif card.kind == "long-window":
        per_second = max(1, round(card.output_shape[0] * RATE_HZ / card.window_samples))
    odds = logits.reshape(len(logits), -1, classes)
    if card.activation == "softmax":
        others = [logsumexp(np.delete(odds, each, axis=-1), axis=-1) for each in range(classes)]
        odds = odds - np.stack(others, axis=-1)
    peaks = np.maximum.reduceat(odds, np.arange(0, odds.shape[1], per_second), axis=1)
    return np.minimum(peaks.reshape(-1, classes), _CERTAIN_LOG_ODDS)


def measure_agreement(card: Card, expected: np.ndarray, logits: np.ndarray) -> Agreement:
    """Candidates are the peaks where either model sees a phase. Noise, where both agree, is left out."""
    phases = [number for number, name in enumerate(card.classes) if name.startswith(PHASES)]
    thresholds = logit([card.thresholds["three"][card.classes[number][0]] for number in phases])
    wanted, got = (_peaks(card, each)[:, phases] for each in (expected, logits))
    stronger = np.fmax(wanted, got)
    # A model that sees nothing is judged by its strongest responses.
    chosen = stronger >= min(_CANDIDATE_LOG_ODDS, np.sort(stronger, axis=None)[-_LEAST_CANDIDATES:][0])
    errors = np.abs(wanted - got)[chosen]
    same_class = np.mean(expected.argmax(axis=-1) == logits.argmax(axis=-1))
    return Agreement(
        candidates=len(errors),
        within_tolerance=round(float(np.mean(errors <= TOLERANCE_LOG_ODDS)), 4),
        median_error_log_odds=round(float(np.median(errors)), 4),
        same_decision=round(float(np.mean(((wanted >= thresholds) == (got >= thresholds))[chosen])), 4),
        same_class=round(float(same_class), 4) if card.kind == "classifier" else None,
    )


def worst_layer(float_graph: Graph, int8_content: bytes, inputs: np.ndarray) -> str:
    """The layer at which the int8 activations' relative error grows most."""
    names = {each.outputs[0].name for each in float_graph.operations}
    wanted, got = (
        next(run_activations(each, inputs, names)) for each in (write_graph(float_graph), int8_content)
    )
    # Features count alike: the usual fault is a few huge ones that take the range from the rest.
    errors = {}
    for name in names:
        values, rounded = (each[name].reshape(-1, each[name].shape[-1]) for each in (wanted, got))
        size = np.maximum(np.abs(values), np.abs(rounded)).sum(axis=0)
        errors[name] = float(np.mean(np.abs(values - rounded).sum(axis=0) / (size + 1e-9)))
    return max(
        float_graph.operations,
        key=lambda each: (
            errors[each.outputs[0].name] - max(errors.get(source.name, 0) for source in each.activations)
        ),
    ).layer
