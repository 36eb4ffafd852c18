"""A float graph to int8, keeping in float the steps that int8 gets wrong on a station.

TensorFlow's own quantizer takes everything or needs private switches, and writes operator versions
that tflite-runtime 2.11 cannot load. Here the choice is explicit: layers with weights are always
int8, and what follows them stays int8 for as long as that is exact or safe.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .graph import Graph, Operation, Tensor
from .lstm import OUTPUT_RANGE, TFLITE_LSTM, quantize_lstm
from .ranges import Range
from .rounding import least_weight_scale, quantized_bias, quantized_weights, set_int8_range

# Each with the operator version that first took int8.
_WEIGHTED = {"CONV_2D": 3, "FULLY_CONNECTED": 4, TFLITE_LSTM: 1}
_ARITHMETIC = {"ADD": 2, "GELU": 2}
_MOVING = {
    "CONCATENATION": 2,
    "MAX_POOL_2D": 2,
    "PAD": 2,
    "RESHAPE": 1,
    "REVERSE_V2": 3,
    "SLICE": 2,
    "STRIDED_SLICE": 2,
    "TRANSPOSE": 2,
}
_INT8_VERSIONS = _WEIGHTED | _ARITHMETIC | _MOVING
_DEQUANTIZE_VERSION = 2


def _int8_operations(graph: Graph) -> list[Operation]:
    chosen, int8_tensors = [], set()
    for operation in graph.operations:
        fed_int8 = all(each in int8_tensors for each in operation.inputs if each and each.dtype == "float32")
        if operation.kind in _WEIGHTED or (operation.kind in _INT8_VERSIONS and fed_int8):
            chosen.append(operation)
            int8_tensors.update(operation.outputs)
    return chosen


def _limits(
    graph: Graph, chosen: list[Operation], ranges: dict[str, Range]
) -> dict[Tensor, tuple[float, float]]:
    """An operation that only moves values needs one scale for its inputs and its output."""
    groups = {tensor: [tensor] for each in chosen for tensor in (*each.activations, *each.outputs)}
    for operation in chosen:
        if operation.kind in _MOVING:
            joined = [
                member for tensor in (*operation.activations, *operation.outputs) for member in groups[tensor]
            ]
            groups.update(dict.fromkeys(joined, joined))
    fixed = {each.outputs[0]: OUTPUT_RANGE for each in chosen if each.kind == TFLITE_LSTM}
    fixed[graph.output] = (ranges[graph.output.name].low, ranges[graph.output.name].high)
    limits = {}
    for tensor, group in groups.items():
        seen = min(ranges[each.name].low for each in group), max(ranges[each.name].high for each in group)
        limits[tensor] = next((fixed[each] for each in group if each in fixed), seen)
    return limits


def _quantize_layer(layer: Operation, mean_input: np.ndarray) -> None:
    source, weights, bias = layer.activations[0], layer.inputs[1], layer.constant(2)
    assert weights and weights.constant is not None
    # An int8 dense layer without a bias crashes on 32-bit ARM.
    bias = np.zeros(len(weights.constant)) if bias is None else bias
    # Dense weights with a scale for each unit need an operator version that stations lack.
    rounded = quantized_weights(
        weights, per_filter=layer.kind == "CONV_2D", least_scale=least_weight_scale(bias, source)
    )
    assert rounded.constant is not None and rounded.scale is not None
    # The bias takes up what rounding the weights adds on average.
    by_feature = (len(bias), -1, len(mean_input))
    error = rounded.constant.reshape(by_feature) * rounded.scale[:, None, None] - weights.constant.reshape(
        by_feature
    )
    bias = bias - error.sum(axis=1) @ mean_input
    layer.inputs = [source, rounded, quantized_bias(f"{layer.outputs[0].name}.bias", bias, source, rounded)]


def quantize(float_graph: Graph, ranges: dict[str, Range]) -> Graph:
    """Input and output stay float32, and activations keep their names."""
    graph = float_graph.copy()
    chosen = _int8_operations(graph)
    limits = _limits(graph, chosen, ranges)
    operations: list[Operation] = []
    twins: dict[Tensor, Tensor] = {}

    def as_type(tensor: Tensor, dtype: str, layer: str) -> Tensor:
        if tensor.dtype == dtype or tensor.dtype not in ("float32", "int8"):
            return tensor
        if tensor not in twins:
            twin = twins[tensor] = replace(tensor, name=f"{layer}/{dtype}_{len(operations)}")
            if dtype == "int8":
                set_int8_range(twin, *limits[tensor])
                operations.append(Operation("QUANTIZE", layer, [tensor], [twin]))
            else:
                twin.dtype, twin.scale, twin.zero_point = dtype, None, 0
                operations.append(
                    Operation("DEQUANTIZE", layer, [tensor], [twin], version=_DEQUANTIZE_VERSION)
                )
        return twins[tensor]

    for operation in graph.operations:
        dtype, sources = "int8" if operation in chosen else "float32", operation.activations
        operation.inputs = [
            as_type(each, dtype, operation.layer) if each and each in sources else each
            for each in operation.inputs
        ]
        if dtype == "int8":
            operation.version = max(operation.version, _INT8_VERSIONS[operation.kind])
            set_int8_range(operation.outputs[0], *limits[operation.outputs[0]])
            if operation.kind == TFLITE_LSTM:
                quantize_lstm(operation)
            elif operation.kind in _WEIGHTED:
                _quantize_layer(operation, ranges[sources[0].name].mean)
        operations.append(operation)
    output = as_type(graph.output, "float32", "logits")
    return Graph(graph.input, output, operations)
