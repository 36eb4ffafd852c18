"""A whole conversion: quantize, check, and only then write the model and its card."""

from __future__ import annotations

import hashlib
import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ...edge.version import VERSION
from ...models.card import CARD_FORMAT_VERSION, Card, card_path
from ..atomic_write import write_atomically
from ..errors import ConvertError
from .agreement import TOLERANCE_LOG_ODDS, measure_agreement, worst_layer
from .calibration import Calibration
from .compatibility import STATION_RUNTIME, station_faults
from .dither import dither_logits
from .float_graph import float_graph
from .graph import Graph, write_graph
from .quantize import quantize
from .ranges import measure_ranges
from .running import run_logits
from .stateful import with_state

log = logging.getLogger(__name__)

LEAST_AGREEMENT = 0.95
_BATCH_VALUES = 200_000


def float_logits(network: keras.Model, inputs: np.ndarray) -> np.ndarray:
    size = max(1, _BATCH_VALUES // inputs[0].size)
    return np.concatenate(
        [network(inputs[at : at + size], training=False) for at in range(0, len(inputs), size)]
    )


def _check_shapes(network: keras.Model, card: Card) -> None:
    for part, built, promised in (
        ("input", network.input_shape, card.input_shape),
        ("output", network.output_shape, card.output_shape),
    ):
        if list(built[1:]) != promised:
            raise ConvertError(
                f"the network does not match its card: its {part} is {list(built[1:])}, and the card says "
                f"{promised}. Write the weights again with `shakepick train`"
            )


def _check_agreement(
    network: keras.Model, card: Card, graph: Graph, quantized: Graph, content: bytes, calibration: Calibration
) -> dict[str, Any]:
    inputs, report = calibration.for_check, {}
    expected = float_logits(network, inputs)
    for kernels, xnnpack in (("built_in_kernels", False), ("xnnpack", True)):
        try:
            agreement = measure_agreement(card, expected, run_logits(content, inputs, xnnpack=xnnpack))
        except RuntimeError as error:
            raise ConvertError(
                f"the int8 model was not written, since LiteRT cannot run it: {error}"
            ) from error
        if not agreement.within_tolerance >= LEAST_AGREEMENT:
            raise ConvertError(
                f"the int8 model was not written: only {agreement.within_tolerance:.1%} of its peaks are "
                f"within {TOLERANCE_LOG_ODDS:g} in log-odds of the float network's, and "
                f"{LEAST_AGREEMENT:.0%} must be. Most is lost in layer "
                f"{worst_layer(graph, write_graph(quantized), inputs)}. Give --calibration data like "
                "those that it was trained on, or fine-tune it with `shakepick train --from`"
            )
        report[kernels] = asdict(agreement)
    return report


def convert(network: keras.Model, card: Card, calibration: Calibration) -> tuple[bytes, Card]:
    """The checked int8 model, and its card with the checksum and the check's results."""
    _check_shapes(network, card)
    log.info("quantizing %s on %d inputs from %s", card.name, len(calibration.for_ranges), calibration.origin)
    graph = float_graph(network, card)
    quantized = quantize(graph, measure_ranges(graph, card, calibration.for_ranges))
    content = write_graph(with_state(quantized) if card.kind == "streaming" else dither_logits(quantized))
    if faults := station_faults(content):
        raise ConvertError(
            f"the int8 model was not written, since it is not safe under {STATION_RUNTIME}: "
            + "; ".join(faults)
        )
    log.info("checking int8 against float on %d other inputs", len(calibration.for_check))
    conversion = {
        "shakepick": VERSION,
        "tensorflow": tf.__version__,
        "parameters": network.count_params(),
        "calibration": calibration.origin,
        "agreement": _check_agreement(network, card, graph, quantized, content, calibration),
        "operators_checked_for": STATION_RUNTIME,
    }
    sha256 = hashlib.sha256(content).hexdigest()
    return content, replace(card, sha256=sha256, conversion=conversion, format_version=CARD_FORMAT_VERSION)


def write_model(path: Path, content: bytes, card: Card) -> None:
    write_atomically({path: content, card_path(path): card.to_json().encode()})
