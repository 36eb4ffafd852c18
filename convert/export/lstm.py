"""TFLite's one-operation LSTM, in float and with int8 weights and activations.

It keeps its state from one inference to the next: call `reset_all_variables` before each.
"""

from __future__ import annotations

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from .graph import Operation, Tensor
from .rounding import quantized_bias, quantized_weights

TENSORFLOW_LSTM = "BlockLSTMV2"
TFLITE_LSTM = "UNIDIRECTIONAL_SEQUENCE_LSTM"
OUTPUT_RANGE = (-1.0, 127 / 128)
_GATES = 4
# Positions among the operation's inputs. The others are for peepholes, projection and layer norm.
_INPUT_WEIGHTS, _RECURRENT_WEIGHTS, _BIASES, _OUTPUT_STATE, _CELL_STATE, _INPUT_COUNT = 1, 5, 12, 18, 19, 24
_GATE_SCALE = 2.0**-12  # fixed by the kernel
_CELL_SCALE = 2.0**-9  # the coarsest that the kernel takes; the cell then holds up to 64


def float_lstm(block: Operation) -> Operation:
    """Exchange TensorFlow's operation, whose gates are in the same order."""
    (steps,), output, kernel, bias = (
        block.activations,
        block.outputs[-1],
        block.constant(4),
        block.constant(8),
    )
    assert kernel is not None and bias is not None
    name = output.name
    features = steps.shape[-1]
    inputs: list[Tensor | None] = [steps, *[None] * (_INPUT_COUNT - 1)]
    for first, values in (
        (_INPUT_WEIGHTS, kernel[:features].T),
        (_RECURRENT_WEIGHTS, kernel[features:].T),
        (_BIASES, bias),
    ):
        for position, gate in enumerate(np.split(values, _GATES), first):
            inputs[position] = Tensor.of(f"{name}.{position}", gate)
    for position in (_OUTPUT_STATE, _CELL_STATE):
        inputs[position] = Tensor(f"{name}.{position}", output.shape[1:], is_state=True)
    options = schema.UnidirectionalSequenceLSTMOptionsT()
    options.fusedActivationFunction, options.timeMajor = schema.ActivationFunctionType.TANH, True
    return Operation(TFLITE_LSTM, block.layer, inputs, [output], options)


def quantize_lstm(lstm: Operation) -> None:
    """Its input and output have their scales already."""
    (steps,), (output,) = lstm.activations, lstm.outputs
    inputs: list = lstm.inputs
    for gate in range(_GATES):
        for first in (_INPUT_WEIGHTS, _RECURRENT_WEIGHTS):
            inputs[first + gate] = quantized_weights(inputs[first + gate], per_filter=False)
        bias = inputs[_BIASES + gate]
        inputs[_BIASES + gate] = quantized_bias(
            bias.name, bias.constant, steps, inputs[_INPUT_WEIGHTS + gate]
        )
    inputs[_OUTPUT_STATE].dtype, inputs[_OUTPUT_STATE].scale = "int8", output.scale
    inputs[_CELL_STATE].dtype, inputs[_CELL_STATE].scale = "int16", np.array([_CELL_SCALE])
    lstm.intermediates = [
        *(
            Tensor(f"{output.name}.gate{n}", [0], "int16", scale=np.array([_GATE_SCALE]))
            for n in range(_GATES)
        ),
        Tensor(f"{output.name}.hidden", [0], "int8", scale=output.scale),
    ]
