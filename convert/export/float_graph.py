"""A Keras network as a float TFLite graph, by TensorFlow's converter."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import keras
import tensorflow as tf
from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

from ...models.card import Card
from ..architectures import build_network
from .graph import Graph, Operation, read_graph
from .lstm import TENSORFLOW_LSTM, float_lstm


def _input_shape(card: Card) -> list[int | None]:
    """None is the axis that the picker resizes."""
    if card.kind == "streaming":
        return [1, card.input_shape[0], None, card.input_shape[2]]
    return [None if card.kind == "classifier" else 1, *card.input_shape]


def _export_copy(network: keras.Model, card: Card) -> keras.Model:
    if card.kind == "streaming":
        card = replace(card, options={**card.options, "window_samples": None})
    twin = build_network(card)
    twin.set_weights(network.get_weights())
    for layer in twin.layers:
        if isinstance(layer, keras.layers.Conv2D) and max(layer.dilation_rate) > 1:
            # Keras dilates by moving steps to the batch axis, which blocks both folding and resizing.
            layer.convolution_op = partial(
                tf.nn.conv2d,
                strides=layer.strides,
                padding=layer.padding.upper(),
                dilations=layer.dilation_rate,
            )
    if card.activation == "softmax":
        # Softmax ignores what all logits share, and without it they need a narrower int8 range.
        for variable in twin.get_layer("logits").weights:
            variable.assign_sub(tf.reduce_mean(variable, axis=-1, keepdims=True) * tf.ones(variable.shape))
    return twin


def _layer_of(operation: Operation, weighted: list[str]) -> str:
    """The converter names a tensor "network/layer/step", and joins the names of what it fuses.

    A step without weights counts to the layer before it: Keras only gives such steps serial numbers.
    """
    names = [part.split("/")[1] for part in operation.outputs[0].name.split(";") if "/" in part]
    before = operation.activations[-1].name.partition("/")[0] if operation.activations else "input"
    return next((name for name in weighted if name in names), before)


def _name_by_layer(graph: Graph, network: keras.Model) -> None:
    # A norm that is folded into a layer goes by that layer's name.
    ranked = sorted(network.layers, key=lambda layer: not hasattr(layer, "kernel"))
    weighted = [layer.name for layer in ranked if layer.weights]
    graph.input.name = "input"
    for number, operation in enumerate(graph.operations):
        operation.layer = "logits" if graph.output in operation.outputs else _layer_of(operation, weighted)
        for position, tensor in enumerate(operation.inputs):
            if tensor and tensor.constant is not None:
                tensor.name = f"{operation.layer}/{number}.{position}"
        for output in operation.outputs:  # of an LSTM's several outputs, only one is kept
            output.name = f"{operation.layer}/{number}"


def float_graph(network: keras.Model, card: Card) -> Graph:
    """Batch norm is folded into the layer before it, and each activation has a name of its own."""
    twin = _export_copy(network, card)
    function = tf.function(lambda inputs: twin(inputs, training=False), autograph=False)
    frozen = convert_variables_to_constants_v2(
        function.get_concrete_function(tf.TensorSpec(_input_shape(card)))
    )
    converter = tf.lite.TFLiteConverter.from_concrete_functions([frozen])
    converter.allow_custom_ops = True  # the LSTM; the check of operators refuses any other
    graph = read_graph(converter.convert())
    _name_by_layer(graph, twin)
    graph.operations = [
        float_lstm(each) if each.kind == TENSORFLOW_LSTM else each for each in graph.operations
    ]
    graph.input.default_shape = [1, *card.input_shape]
    return graph
