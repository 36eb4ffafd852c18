"""int8 models under the armv7l tflite-runtime wheels, against the same models on this machine."""

import functools
import subprocess
from pathlib import Path

import numpy as np
import pytest

from shakepick.convert.export.compatibility import PROVEN_VERSIONS, data_type
from shakepick.convert.export.conversion import write_model
from shakepick.convert.export.graph import read_graph
from shakepick.convert.training.inputs import window_input
from shakepick.edge.picking.filters import card_filter, filter_whole
from shakepick.models.loader import Model, load_model, shipped_names
from support.picking import P_S, S_S, earthquake
from support.untrained import VARIANTS, converted

pytestmark = pytest.mark.timeout(1200)  # the first run also downloads and unpacks Debian

NETWORKS = [name for name in shipped_names() if name != "sta-lta"]
RUNNER = Path(__file__).with_name("run_models.py")


def earthquake_batches(card):
    """ObsPy's earthquake as the picker gives it to the model: [batch, example, *input shape]."""
    filtered = filter_whole(card_filter(card), earthquake()[[1, 2, 0]])
    if card.kind != "classifier":
        end = round(100 * P_S) + min(card.window_samples // 2, 1000)
        return window_input(card, filtered[:, :end], distance_km=8)[None, None]
    centres_s = (10, 15, P_S - 0.3, P_S, P_S + 0.3, S_S, S_S + 2, 40)
    windows = [window_input(card, filtered[:, : round(100 * centre_s) + 200]) for centre_s in centres_s]
    return np.reshape(windows, (2, 4, *card.input_shape))


@functools.cache
def all_models():
    fresh = {f"untrained-{name}": Model(*reversed(converted(name))) for name in VARIANTS}
    return {**{name: load_model(name) for name in NETWORKS}, **fresh}


@pytest.fixture(scope="module")
def results(arm, tmp_path_factory):
    """One emulated process runs them all, since starting it takes as long as most models."""
    folder = tmp_path_factory.mktemp(arm.release)
    for name, model in all_models().items():
        write_model(folder / f"{name}.tflite", model.content, model.card)
        np.save(folder / f"{name}.inputs.npy", earthquake_batches(model.card))
    command = arm.command(RUNNER, *(folder / f"{name}.tflite" for name in all_models()))
    result = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert result.returncode == 0, f"finished only {list(folder.glob('*.logits.npy'))}: {result.stderr}"
    assert result.stdout == f"armv7l tflite-runtime {arm.runtime}\n"
    return folder


def logits_there_and_here(results, name):
    model, batches = all_models()[name], np.load(results / f"{name}.inputs.npy")
    return np.load(results / f"{name}.logits.npy"), np.array([model.logits(batch) for batch in batches])


@pytest.mark.parametrize("name", [*NETWORKS, *(f"untrained-{name}" for name in VARIANTS)])
def test_arm_agrees_with_this_machine(results, name):
    there, here = logits_there_and_here(results, name)
    # Kernels round differently, so single int8 steps differ. A wrong kernel is off by the whole spread.
    spread = np.std(here - here.mean(axis=tuple(range(here.ndim - 1))))
    assert np.abs(there - here).mean() < 0.1 * spread
    assert np.abs(there - here).max() < 1


def test_every_allowed_operator_is_run_on_arm():
    graphs = [read_graph(converted(name)[0]) for name in VARIANTS]
    run = {(data_type(each), each.kind, each.version) for graph in graphs for each in graph.operations}
    allowed = {(dtype, *operator) for dtype, kinds in PROVEN_VERSIONS.items() for operator in kinds.items()}
    assert allowed - run == set()
