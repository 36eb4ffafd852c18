"""The architectures that `train` knows, each as the card of an untrained model."""

from __future__ import annotations

import importlib
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..edge.picking.grid import RATE_HZ
from ..edge.picking.levelling import FRAME_FEATURES
from ..edge.picking.timing import output_positions
from ..models.card import FRAME_SAMPLES, LAYOUTS, LONG_FFT, LONG_HOP, PHASES, Card
from .errors import ConvertError

if TYPE_CHECKING:
    import keras

ARCHITECTURES = ("onset-net", "performer", "spec-cnn", "gpd", "epick", "regional-lstm", "cnn-transformer")
_SOFTMAX_CLASSES = ["P", "S", "noise"]
_LABEL_WIDTH_SAMPLES = {"P": 10.0, "S": 16.0}
_AREA_REACH_S = {"P": 0.8, "S": 1.3}  # a longer reach would delay a doubtful P beyond 7 s


def _module(architecture: str) -> ModuleType:
    if architecture not in ARCHITECTURES:
        raise ConvertError(
            f"no architecture is called {architecture!r}: use one of {', '.join(ARCHITECTURES)}"
        )
    return importlib.import_module(f"{__package__}.networks.{architecture.replace('-', '_')}")


def label_width_samples(phase: str, step_samples: int) -> float:
    """The standard deviation of the Gaussian labels that a model with this output step learns."""
    return max(_LABEL_WIDTH_SAMPLES[phase], step_samples)


def _with_area_rule(card: Card) -> Card:
    step = int(np.diff(output_positions(card, "P"))[0])
    widths_s = {phase: label_width_samples(phase, step) / RATE_HZ for phase in PHASES}
    return replace(card, area_reach_s=dict(_AREA_REACH_S), label_width_s=widths_s, lone_s_after_s=90.0)


def _classifier(architecture: str) -> dict[str, Any]:
    fields = {"kind": "classifier", "output_shape": [3], "window_samples": 400}
    fields.update(onset_search_s={"P": 0.2, "S": 0.15}, smoothing_s=0.36, prominence_s=20.0)
    if architecture == "gpd":
        band = {"highpass_hz": 3.0, "lowpass_hz": 20.0}
        return {**fields, **band, "features": "waveform", "input_shape": [400, 3], "shift_samples": 10}
    return {
        **fields,
        "highpass_hz": 2.0,
        "features": "spectrogram",
        "input_shape": [22, 33, 3],
        "shift_samples": 4,
    }


def _streaming(options: dict[str, Any]) -> dict[str, Any]:
    network = _module("onset-net")
    step = network.STEP_SAMPLES
    context = 0 if options.get("is_padded") else network.context_samples(options.get("memory_filters", 0))
    window = options.get("window_samples", context + 100 * step)
    return {
        "kind": "streaming",
        "features": "frames",
        "input_shape": [1, window // FRAME_SAMPLES, FRAME_FEATURES],
        "output_shape": [1, (window - context) // step, len(network.CLASSES) * step],
        "classes": list(network.CLASSES),
        "activation": "sigmoid",
        "window_samples": window,
        "shift_samples": step,
        "lookahead_samples": network.lookahead_samples(),
        "options": {**options, "window_samples": window},
    }


def _long_window(architecture: str, options: dict[str, Any]) -> dict[str, Any]:
    fields: dict[str, Any] = {"kind": "long-window", "features": "levelled", "shift_samples": 3000}
    if architecture == "epick":
        window = options.get("window_samples", 6144)
        fields.update(input_shape=[window, 3], output_shape=[window, 3])
    elif architecture == "cnn-transformer":
        window = options.get("window_samples", 6000)
        fields.update(
            input_shape=[window, 4 if options.get("distance") else 3], output_shape=[window // 10, 2]
        )
        fields.update(classes=list(PHASES), activation="sigmoid", onset_search_s={"P": 0.2})
    else:
        window, phases = options.get("window_samples", 30000), list(options.get("phases", PHASES))
        frames = (window - LONG_FFT) // LONG_HOP + 1
        fields.update(
            features="long-spectrogram", input_shape=[frames, 195], output_shape=[frames, len(phases)]
        )
        fields.update(classes=phases, activation="sigmoid", onset_search_s={"P": 0.5, "S": 0.3})
        fields.update(shift_samples=24000)
    return {
        **fields,
        "window_samples": window,
        "shift_samples": min(fields["shift_samples"], window * 4 // 300 * 60),
    }


def default_card(architecture: str, **options: Any) -> Card:
    """`options` go to the architecture's `build`."""
    if architecture == "onset-net":
        fields = _streaming(options)
    elif architecture in ("performer", "spec-cnn", "gpd"):
        fields = _classifier(architecture)
    else:
        _module(architecture)
        fields = _long_window(architecture, options)
    common = {
        "name": architecture,
        "architecture": architecture,
        "classes": list(_SOFTMAX_CLASSES),
        "highpass_hz": 1.0,
        "thresholds": {layout: dict.fromkeys(PHASES, 0.5) for layout in LAYOUTS},
        "lone_s_threshold": 0.7,
        "options": options,
    }
    card = Card(**{**common, **fields})
    return card if card.kind == "classifier" else _with_area_rule(card)


def build_network(card: Card) -> keras.Model:
    return _module(card.architecture).build(**card.options)
