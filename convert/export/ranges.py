"""What values each activation of a float graph takes on the calibration data."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...models.card import Card
from ..errors import ConvertError
from .graph import Graph, write_graph
from .running import run_activations

_HEADROOM = 1.25  # a clipped logit would flatten the strongest peaks
_LEAST_TOP_LOGIT = 4.0
_LEAST_SIGMOID_LOGIT = -10.0  # below this nothing is ever picked, and steps are better spent above


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    mean: np.ndarray  # by feature


def _logit_range(seen: Range, card: Card) -> Range:
    low, high = _HEADROOM * seen.low, max(_HEADROOM * seen.high, _LEAST_TOP_LOGIT)
    return Range(max(low, _LEAST_SIGMOID_LOGIT) if card.activation == "sigmoid" else low, high, seen.mean)


def measure_ranges(graph: Graph, card: Card, inputs: np.ndarray) -> dict[str, Range]:
    """By tensor name."""
    layers = {graph.input.name: "input"} | {each.outputs[0].name: each.layer for each in graph.operations}
    lows, highs, means = defaultdict(list), defaultdict(list), defaultdict(list)
    for activations in run_activations(write_graph(graph), inputs, set(layers)):
        for name, layer in layers.items():
            values = np.atleast_1d(activations[name])
            lows[name].append(values.min())
            highs[name].append(values.max())
            if not np.isfinite([lows[name][-1], highs[name][-1]]).all():
                raise ConvertError(
                    f"layer {layer} gives NaN or infinity: the weights are damaged or diverged"
                )
            means[name].append(values.reshape(-1, values.shape[-1]).mean(axis=0))
    ranges = {
        name: Range(float(min(lows[name])), float(max(highs[name])), np.mean(means[name], axis=0))
        for name in layers
    }
    ranges[graph.output.name] = _logit_range(ranges[graph.output.name], card)
    return ranges
