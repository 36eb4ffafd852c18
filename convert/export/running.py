"""Running a model under LiteRT while it is converted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from .graph import read_graph
from .stateful import remembered_steps

_BATCH_VALUES = 100_000  # bounds the memory that all of a batch's tensors take together
_BUILT_IN = OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES


def _invocations(interpreter: Interpreter, inputs: np.ndarray) -> Iterator[None]:
    details = interpreter.get_input_details()[0]
    size = max(1, _BATCH_VALUES // inputs[0].size) if details["shape_signature"][0] == -1 else 1
    shape = None
    for first in range(0, len(inputs), size):
        batch = inputs[first : first + size]
        if batch.shape != shape:
            shape = batch.shape
            interpreter.resize_tensor_input(details["index"], shape)
            interpreter.allocate_tensors()
        interpreter.reset_all_variables()
        interpreter.set_tensor(details["index"], batch)
        interpreter.invoke()
        yield


def run_logits(content: bytes, inputs: np.ndarray, *, xnnpack: bool) -> np.ndarray:
    """Without XNNPACK, LiteRT uses the built-in kernels, which are all that 32-bit ARM has."""
    resolver = OpResolverType.AUTO if xnnpack else _BUILT_IN
    interpreter = Interpreter(model_content=content, num_threads=1, experimental_op_resolver_type=resolver)
    output = interpreter.get_output_details()[0]["index"]
    logits = np.concatenate([interpreter.get_tensor(output) for _ in _invocations(interpreter, inputs)])
    has_state = len(interpreter.get_input_details()) > 1
    return logits[:, :, remembered_steps(read_graph(content)) :] if has_state else logits


def run_activations(content: bytes, inputs: np.ndarray, names: set[str]) -> Iterator[dict[str, np.ndarray]]:
    """The real values of the named tensors, batch by batch."""
    interpreter = Interpreter(
        model_content=content,
        num_threads=1,
        experimental_op_resolver_type=_BUILT_IN,
        experimental_preserve_all_tensors=True,
    )
    wanted = [details for details in interpreter.get_tensor_details() if details["name"] in names]
    for _ in _invocations(interpreter, inputs):
        activations = {}
        for details in wanted:
            values, (scale, zero_point) = interpreter.get_tensor(details["index"]), details["quantization"]
            activations[details["name"]] = (
                scale * (values.astype(np.float32) - zero_point) if scale else values
            )
        yield activations
