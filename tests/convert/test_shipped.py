"""Every shipped int8 file, against the station's runtime and against its own float weights."""

import pytest
from ai_edge_litert.interpreter import Interpreter

from shakepick.convert.export.agreement import measure_agreement
from shakepick.convert.export.calibration import load_calibration
from shakepick.convert.export.compatibility import station_faults
from shakepick.convert.export.conversion import LEAST_AGREEMENT, float_logits
from shakepick.convert.export.graph import read_graph
from shakepick.convert.export.running import run_logits
from shakepick.convert.weights import load_weights
from shakepick.models.loader import load_model, shipped_names

NETWORKS = [name for name in shipped_names() if name != "sta-lta"]
WEIGHTED = ("CONV_2D", "FULLY_CONNECTED", "UNIDIRECTIONAL_SEQUENCE_LSTM")


@pytest.mark.parametrize("name", NETWORKS)
def test_layers_are_int8_and_safe_on_a_station(name):
    model = load_model(name)
    layers = [each for each in read_graph(model.content).operations if each.kind in WEIGHTED]
    assert {each.dtype for layer in layers for each in (*layer.inputs[:2], *layer.outputs)} == {"int8"}
    weights = [each for layer in layers for each in layer.inputs[1:] if each and each.dtype == "int8"]
    stored = sum(each.constant.size for each in weights if not each.is_state)
    assert stored > 0.95 * model.card.conversion["parameters"]
    assert station_faults(model.content) == []


@pytest.mark.parametrize("name", NETWORKS)
def test_int8_file_was_made_from_the_shipped_float_weights(name):
    model, (network, float_card) = load_model(name), load_weights(name)
    assert float_card.training == model.card.training
    inputs = load_calibration(model.card, []).for_check
    inputs = inputs[: len(inputs) // 2]
    in_int8 = run_logits(model.content, inputs, xnnpack=True)
    agreement = measure_agreement(model.card, float_logits(network, inputs), in_int8)
    assert agreement.within_tolerance >= LEAST_AGREEMENT
    assert agreement.median_error_log_odds < 0.2


def test_onset_net_is_int8_throughout_and_one_xnnpack_call():
    content = load_model("onset-net").content
    assert {each.outputs[0].dtype for each in read_graph(content).operations[:-1]} == {"int8"}
    interpreter = Interpreter(model_content=content)
    interpreter.allocate_tensors()
    (delegate,) = (each for each in interpreter._get_ops_details() if each["op_name"] == "DELEGATE")
    assert interpreter.get_input_details()[0]["index"] in delegate["inputs"]
    assert interpreter.get_output_details()[0]["index"] in delegate["outputs"]
