"""Finer logits from a classifier's last int8 layer.

A published classifier's logits span up to 40, so one int8 step moves the odds by a sixth: enough to
tie two classes, or to cross a threshold of 0.9997. Here each class is computed several times, with
biases a fraction of a step apart, and the mean of the rounded copies has that fraction's resolution.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from .graph import Graph, Operation, Tensor

_COPIES = 8


def dither_logits(graph: Graph) -> Graph:
    """An int8 graph that ends in anything but a dense layer stays as it is."""
    if [each.kind for each in graph.operations[-2:]] != ["FULLY_CONNECTED", "DEQUANTIZE"]:
        return graph
    graph = graph.copy()
    dense, dequantize = graph.operations[-2:]
    (_, weights, bias), (rounded,) = dense.inputs, dense.outputs
    assert weights and weights.constant is not None and bias and bias.constant is not None
    assert rounded.scale is not None
    classes = len(bias.constant)
    offsets = ((np.arange(_COPIES) + 0.5) / _COPIES - 0.5) * rounded.scale / bias.scale
    biases = np.round(bias.constant[:, None] + offsets).astype(np.int32).ravel()
    dense.inputs[1:] = [
        Tensor.of(weights.name, np.repeat(weights.constant, _COPIES, axis=0), weights.scale),
        Tensor.of(bias.name, biases, bias.scale),
    ]

    def batch_of(tensor: Tensor, name: str, *shape: int) -> Tensor:
        return replace(tensor, name=f"{dense.layer}/{name}", shape=[-1, *shape], default_shape=[1, *shape])

    logits = replace(graph.output, name=rounded.name)
    dense.outputs[0] = dequantize.inputs[0] = batch_of(rounded, "rounded_copies", classes * _COPIES)
    dequantize.outputs = [batch_of(logits, "copies", classes * _COPIES)]
    by_class = batch_of(logits, "copies_by_class", classes, _COPIES)
    shape = Tensor.of(f"{by_class.name}.shape", np.array(by_class.shape, np.int32))
    axis = Tensor.of(f"{logits.name}.axis", np.array([2], np.int32))
    graph.operations += [
        Operation("RESHAPE", dense.layer, [*dequantize.outputs, shape], [by_class]),
        Operation("MEAN", dense.layer, [by_class, axis], [logits], schema.ReducerOptionsT()),
    ]
    return Graph(graph.input, logits, graph.operations)
