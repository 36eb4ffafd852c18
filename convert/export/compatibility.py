"""What tflite-runtime 2.11 runs correctly on 32-bit ARM, which is what a stock Raspberry Shake has."""

from __future__ import annotations

from collections.abc import Iterator

from .graph import Operation, read_graph
from .lstm import TFLITE_LSTM

STATION_RUNTIME = "tflite-runtime 2.11 on 32-bit ARM"
# The newest version of each operator that is allowed, by the type of its data. tests/arm runs them all.
PROVEN_VERSIONS = {
    "float32": dict.fromkeys(
        (
            *("ADD", "BATCH_MATMUL", "DIV", "MEAN", "MUL", "QUANTIZE", "RESHAPE", "RSQRT", "SOFTMAX"),
            *("REVERSE_V2", "SQUARED_DIFFERENCE", "STRIDED_SLICE", "SUB", "SUM", "TRANSPOSE"),
        ),
        1,
    ),
    "int8": {
        **dict.fromkeys(("RESHAPE", TFLITE_LSTM), 1),
        **dict.fromkeys(
            (
                "ADD",
                "CONCATENATION",
                "DEQUANTIZE",
                "GELU",
                "MAX_POOL_2D",
                "PAD",
                "STRIDED_SLICE",
                "TRANSPOSE",
            ),
            2,
        ),
        **{"CONV_2D": 3, "REVERSE_V2": 3, "FULLY_CONNECTED": 4},
    },
}
_MUST_BE_INT8 = ("CONV_2D", "FULLY_CONNECTED", TFLITE_LSTM)
_KNOWN_FAULTS = {
    ("BATCH_MATMUL", "int8"): "gives wrong results on 32-bit ARM",
    ("DIV", "int8"): "is refused by tflite-runtime",
    ("SOFTMAX", "int8"): "tops out at 0.996, below usual thresholds",
}


def data_type(operation: Operation) -> str:
    return (operation.activations or operation.outputs)[0].dtype


def _faults(operation: Operation) -> Iterator[str]:
    kind, dtype = operation.kind, data_type(operation)
    newest = PROVEN_VERSIONS.get(dtype, {}).get(kind)
    has_weights = kind == "BATCH_MATMUL" and len(operation.activations) < 2
    if (kind, dtype) in _KNOWN_FAULTS:
        yield f"{dtype} {kind} {_KNOWN_FAULTS[kind, dtype]}"
    elif (kind in _MUST_BE_INT8 or has_weights) and dtype != "int8":
        yield f"{kind} has weights but is {dtype}, not int8"
    elif newest is None:
        yield f"{dtype} {kind} is not among the operators that have been shown to work there"
    elif operation.version > newest:
        yield f"{dtype} {kind} has version {operation.version}, and only up to {newest} is known to work"
    elif kind == "FULLY_CONNECTED":
        weights = operation.inputs[1]
        if operation.constant(2) is None:
            yield "an int8 dense layer without a bias crashes on 32-bit ARM"
        if weights is None or weights.scale is None or len(weights.scale) > 1:
            yield "dense weights must be int8 with one scale for the whole layer"


def station_faults(content: bytes) -> list[str]:
    """Why a station could not be trusted to run this model, layer by layer."""
    operations = read_graph(content).operations
    return list(
        dict.fromkeys(f"layer {each.layer}: {fault}" for each in operations for fault in _faults(each))
    )
