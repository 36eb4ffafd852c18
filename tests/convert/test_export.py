"""Quantization, and the checks that stand between it and a written model."""

from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st

from shakepick.convert.architectures import default_card
from shakepick.convert.errors import ConvertError
from shakepick.convert.export import quantize
from shakepick.convert.export.agreement import measure_agreement
from shakepick.convert.export.compatibility import station_faults
from shakepick.convert.export.conversion import convert
from shakepick.convert.export.dither import dither_logits
from shakepick.convert.export.graph import Graph, Tensor, read_graph, write_graph
from shakepick.convert.export.rounding import quantized_weights, set_int8_range
from shakepick.convert.export.running import run_logits
from shakepick.models.loader import Model
from support.untrained import converted, small_calibration, untrained


def test_a_classifier_gives_the_same_in_batches_of_any_size():
    content, card = converted("performer")
    model, windows = Model(card, content), small_calibration("performer").for_check[:33]
    singly = np.concatenate([model.logits(window[None]) for window in windows])
    np.testing.assert_allclose(model.logits(windows), singly, atol=0.05)


def test_onset_net_gives_the_same_on_a_shorter_input():
    content, card = converted("onset-net")
    model, frames = Model(card, content), small_calibration("onset-net").for_check[:1]
    np.testing.assert_array_equal(model.logits(frames[:, :, 80:]), model.logits(frames)[:, :, 40:])


def test_the_lstm_remembers_nothing_of_the_last_window():
    content, card = converted("four-phase-lstm")
    model, windows = Model(card, content), small_calibration("four-phase-lstm").for_check
    first, _, again = (model.logits(windows[[row]]) for row in (0, 1, 0))
    np.testing.assert_array_equal(again, first)


def test_converting_twice_gives_the_same_bytes():
    assert convert(*untrained("spec-cnn"), small_calibration("spec-cnn")) == converted("spec-cnn")


def test_dither_resolves_logits_between_the_int8_steps():
    graph = read_graph(converted("spec-cnn")[0])
    dense, dequantize = graph.operations[-4:-2]
    for tensor in dense.inputs[1:]:
        tensor.constant = tensor.constant[3::8].copy()
        tensor.shape = list(tensor.constant.shape)
    plain = Graph(graph.input, dequantize.outputs[0], graph.operations[:-2])
    windows = small_calibration("spec-cnn").for_check

    def logits(each):
        return run_logits(write_graph(each), windows, xnnpack=False)

    coarse, fine = logits(plain), logits(dither_logits(plain))
    step = dense.outputs[0].scale[0]
    # The same layer with a tenth of the step, where that does not clip it.
    dense.outputs[0].scale, dense.outputs[0].zero_point = dense.outputs[0].scale / 10, 0
    exact = logits(plain)
    unclipped = np.abs(exact) < 12 * step
    assert unclipped.sum() > 20
    assert np.abs(fine - exact)[unclipped].max() < step / 6 < np.abs(coarse - exact)[unclipped].max() / 2


@pytest.mark.parametrize("layer", ["conv0", "conv1"])
def test_a_layer_that_int8_ruins_is_named(layer):
    """One huge feature, which the next layer ignores, leaves float alone and takes all of int8's range."""
    network, card = untrained("spec-cnn")
    network.get_layer("logits").kernel.assign(4 * network.get_layer("logits").kernel)
    offsets = network.get_layer(f"{layer}_norm").beta
    offsets.assign(np.r_[5000, offsets.numpy()[1:]])
    following = network.get_layer(f"conv{int(layer[-1]) + 1}").kernel
    following.assign(following.numpy() * (np.arange(following.shape[2]) > 0)[:, None])
    with pytest.raises(ConvertError, match=f"was not written.*Most is lost in layer {layer}\\."):
        convert(network, card, small_calibration("spec-cnn"))


def test_a_layer_that_gives_nan_is_named():
    network, card = untrained("spec-cnn")
    variance = network.get_layer("conv1_norm").moving_variance
    variance.assign(-variance)
    with pytest.raises(ConvertError, match=r"layer conv1 .* NaN"):
        convert(network, card, small_calibration("spec-cnn"))


def test_an_operator_that_stations_lack_stops_the_conversion(monkeypatch):
    monkeypatch.setitem(quantize._INT8_VERSIONS, "FULLY_CONNECTED", 12)
    with pytest.raises(ConvertError, match="32-bit ARM: layer hidden: int8 FULLY_CONNECTED has version 12"):
        convert(*untrained("spec-cnn"), small_calibration("spec-cnn"))


def test_a_network_that_does_not_match_its_card_is_refused():
    with pytest.raises(ConvertError, match="does not match its card: its input is"):
        convert(untrained("spec-cnn")[0], default_card("gpd"), small_calibration("spec-cnn"))


def test_every_trap_of_a_plain_full_integer_conversion_is_found():
    rng = np.random.default_rng(0)
    kernel = tf.constant(rng.normal(size=(8, 8)), tf.float32)

    @tf.function(input_signature=[tf.TensorSpec((4, 8))], autograph=False)
    def network(rows):
        heads = tf.reshape(tf.matmul(rows, kernel), (2, 2, 8))
        scores = tf.exp(tf.matmul(heads, heads, transpose_b=True) / 100) + 1  # so that it is no softmax
        return tf.nn.softmax(scores / tf.reduce_sum(scores, -1, keepdims=True))

    converter = tf.lite.TFLiteConverter.from_concrete_functions([network.get_concrete_function()], network)
    assert "FULLY_CONNECTED has weights but is float32" in "\n".join(station_faults(converter.convert()))
    converter = tf.lite.TFLiteConverter.from_concrete_functions([network.get_concrete_function()], network)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.representative_dataset = lambda: [[rng.normal(size=(4, 8)).astype(np.float32)]]
    faults = "\n".join(station_faults(converter.convert()))
    for trap in ("dense layer without a bias", "BATCH_MATMUL gives wrong", "DIV is refused", "SOFTMAX tops"):
        assert f"int8 {trap}" in faults
    assert "one scale for the whole layer" in faults
    assert "int8 EXP is not among the operators" in faults


@pytest.mark.parametrize("fault", ["without a bias", "one scale for the whole layer"])
def test_a_dense_layer_that_fails_on_arm_is_named(fault):
    graph = read_graph(converted("spec-cnn")[0])
    dense = next(each for each in graph.operations if each.kind == "FULLY_CONNECTED")
    if "bias" in fault:
        dense.inputs[2] = None
    else:
        dense.inputs[1].scale = np.repeat(dense.inputs[1].scale, 80)
    (message,) = station_faults(write_graph(graph))
    assert message.startswith("layer hidden: ") and fault in message


def test_agreement_is_judged_at_peaks_and_not_in_the_noise():
    card = replace(default_card("cnn-transformer"), thresholds={"three": {"P": 0.5, "S": 0.5}})
    expected = np.full((40, 600, 2), -9.0)
    expected[:, 305, 0] = 2
    assert measure_agreement(card, expected, np.where(expected < 0, -6, expected)).within_tolerance == 1
    lost = expected.copy()
    lost[:10] = -9
    agreement = measure_agreement(card, expected, lost)
    assert (agreement.candidates, agreement.within_tolerance, agreement.same_decision) == (40, 0.75, 0.75)


@given(st.floats(-1e4, 1e4), st.floats(0, 1e4))
def test_an_int8_range_holds_zero_and_both_ends(low, width):
    tensor = Tensor("any", [1])
    set_int8_range(tensor, low, low + width)
    assert -128 <= tensor.zero_point <= 127
    assert all(-128.51 <= end / tensor.scale[0] + tensor.zero_point <= 127.51 for end in (low, low + width))


@given(st.integers(0, 999), st.booleans())
def test_weights_are_rounded_to_half_a_step(seed, per_filter):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(5, 7)) * rng.choice([0, 1e-6, 1, 1e3], (5, 1))
    rounded = quantized_weights(Tensor.of("any", weights), per_filter=per_filter)
    assert np.abs(weights / rounded.scale[:, None] - rounded.constant).max() < 0.501
