"""A streaming graph that carries each layer's past, so that no step is ever computed twice.

Every unpadded convolution shortens its input. Here the steps that it would lose come in as state, and the
input's last steps go out as the next state. The arithmetic is the same, and so are the logits.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from .graph import Graph, Operation, Tensor

_TIME_AXIS = 2
_OTHER_AXES, _ALL_AXES = 0b1011, 0b1111
_INT8_VERSION = 2


def _slice_ends(operation: Operation) -> tuple[int, int]:
    """The steps that it drops at the start and at the end."""
    begin, end = operation.constant(1), operation.constant(2)
    assert begin is not None and end is not None
    is_open = operation.options.endMask >> _TIME_AXIS & 1
    return int(begin[_TIME_AXIS]), 0 if is_open else -int(end[_TIME_AXIS])


def _lost_steps(operation: Operation) -> int:
    if operation.kind == "STRIDED_SLICE":
        return sum(_slice_ends(operation))
    if operation.kind == "CONV_2D":
        kernel, options = operation.constant(1), operation.options
        assert kernel is not None
        return (kernel.shape[_TIME_AXIS] - 1) * options.dilationWFactor + 1 - options.strideW
    return 0


def _state_like(source: Tensor, steps: int, role: str) -> Tensor:
    shape = [*source.shape[:_TIME_AXIS], steps, source.shape[-1]]
    return replace(source, name=f"{source.name}.{role}{steps}", shape=shape, default_shape=shape)


def _carry(source: Tensor, steps: int, layer: str) -> tuple[Operation, Operation]:
    """One operation that puts the past before `source`, and one that keeps the last steps of both."""
    joined = replace(source, name=f"{source.name}.with_past{steps}")
    joining = schema.ConcatenationOptionsT()
    joining.axis = _TIME_AXIS
    kept = _state_like(source, steps, "next_past")
    slicing = schema.StridedSliceOptionsT()
    slicing.beginMask, slicing.endMask = _OTHER_AXES, _ALL_AXES
    bounds = {"begin": (0, 0, -steps, 0), "end": (0, 0, 0, 0), "stride": (1, 1, 1, 1)}
    constants = [Tensor.of(f"{kept.name}.{name}", np.array(each, np.int32)) for name, each in bounds.items()]
    past = _state_like(source, steps, "past")
    return (
        Operation("CONCATENATION", layer, [past, source], [joined], joining, _INT8_VERSION),
        Operation("STRIDED_SLICE", layer, [joined, *constants], [kept], slicing, _INT8_VERSION),
    )


def with_state(windowed: Graph) -> Graph:
    """From an int8 graph of convolutions, slices and sums, whose time runs along the third axis."""
    graph = windowed.copy()
    operations: list[Operation] = []
    joined: dict[tuple[Tensor, int], Tensor] = {}
    unsliced: dict[Tensor | None, Tensor] = {}
    for operation in graph.operations:
        operation.inputs = [unsliced.get(each, each) for each in operation.inputs]
        source, steps = operation.activations[0], _lost_steps(operation)
        if operation.kind == "STRIDED_SLICE" and not _slice_ends(operation)[1]:
            unsliced[operation.outputs[0]] = source  # it only took the latest steps, and now all are
            continue
        if steps:
            if (source, steps) not in joined:
                join, keep = _carry(source, steps, operation.layer)
                operations += [join, keep]
                graph.states.append((join.activations[0], keep.outputs[0]))
                joined[source, steps] = join.outputs[0]
            operation.inputs[0] = joined[source, steps]
        operations.append(operation)
    graph.operations = operations
    return graph


def remembered_steps(graph: Graph) -> int:
    """How many of a call's first output steps depend on the state that it was given."""
    if not graph.states:
        return 0
    reach = {graph.input: 0, **{past: past.shape[_TIME_AXIS] for past, _ in graph.states}}
    for operation in graph.operations:
        reaches = [reach[each] for each in operation.activations]
        is_join = any(operation.inputs[0] is past for past, _ in graph.states)
        stride = operation.options.strideW if operation.kind == "CONV_2D" else 1
        reach[operation.outputs[0]] = -(-(sum(reaches) if is_join else max(reaches)) // stride)
    return reach[graph.output]
