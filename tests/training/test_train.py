"""`shakepick train` on small synthetic data sets."""

import logging

import numpy as np
import pytest

from shakepick.cli.main import main
from shakepick.convert.training import loop
from shakepick.convert.training.inputs import network_inputs
from shakepick.convert.weights import load_weights
from shakepick.models.loader import load_model
from support.labelled_data import write_seisbench, write_windows
from support.recordings import S_MINUS_P_S, shaking


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    rows, arrays = [], {}
    for number in range(40):
        is_quake = number < 30
        arrivals = {"trace_p_arrival_sample": 1000, "trace_s_arrival_sample": 1000 + 100 * S_MINUS_P_S}
        category = "earthquake" if is_quake else "noise"
        rows.append({"trace_name": f"t{number}", "split": "train", "trace_category": category})
        rows[-1].update(arrivals if is_quake else {})
        arrays[f"t{number}"] = shaking(25, [10] * is_quake, seed=number)
    return write_seisbench(tmp_path_factory.mktemp("train") / "mine", rows, arrays)


def windows(count, seed=100):
    """[n, 400, N E Z] centred on P, S and noise in turn, and their classes."""
    firsts = (800, 800 + round(100 * S_MINUS_P_S), 100)
    recordings = (shaking(16, [10], seed=seed + number)[[1, 2, 0]].T for number in range(count))
    cut = np.array([each[first : first + 400] for each in recordings for first in firsts], np.float32)
    return cut / np.abs(cut).max(axis=(1, 2), keepdims=True), np.tile([0, 1, 2], count)


def accuracy(path):
    network, card = load_weights(path)
    waveforms, labels = windows(15)
    return np.mean(np.argmax(network(network_inputs(card, waveforms)), axis=1) == labels)


def train(data, out, *flags):
    return main(["train", str(data), "--out", str(out), *map(str, flags)])


def test_the_performer_learns_and_converts(data, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    weights, converted = tmp_path / "mine.h5", tmp_path / "mine.tflite"
    assert train(data, weights, "--steps", 300, "--batch-size", 60) == 0
    assert accuracy(weights) > 0.85
    assert "57,123 parameters" in caplog.text
    assert "100%  step 300" in caplog.text
    assert main(["convert", str(weights), "--out", str(converted)]) == 0
    assert load_model(converted).card.training["steps"] == 300


def test_the_performer_papers_file(tmp_path):
    path = write_windows(tmp_path / "paper.h5", *windows(40, seed=0))
    assert train(path, tmp_path / "mine.h5", "--steps", 150, "--batch-size", 30) == 0
    assert accuracy(tmp_path / "mine.h5") > 0.85
    assert train(path, tmp_path / "long.h5", "--model", "onset-net") == 1


def test_fine_tuning_starts_from_the_model(data, tmp_path):
    assert (
        train(data, tmp_path / "tuned.h5", "--from", "performer", "--teacher", "spec-cnn", "--steps", 5) == 0
    )
    (tuned, card), (shipped, _) = load_weights(tmp_path / "tuned.h5"), load_weights("performer")
    changes = [
        np.abs(new - old).max() for new, old in zip(tuned.get_weights(), shipped.get_weights(), strict=True)
    ]
    assert 0 < max(changes) < 0.01
    assert card.training["fine_tuned_from"]["steps"] > 1000
    assert not card.uncertainty_s


def test_an_interrupted_run_resumes(data, tmp_path, monkeypatch):
    out, checkpoint, share = tmp_path / "mine.h5", tmp_path / "mine.checkpoint.h5", loop._rate_share
    fractions = []

    def interrupt_halfway(fraction):
        fractions.append(fraction)
        if len(fractions) == 4:
            raise KeyboardInterrupt
        return share(fraction)

    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(loop, "_rate_share", interrupt_halfway)
    assert train(data, out, "--steps", 6) == 130
    assert load_weights(checkpoint)[1].training["steps"] == 3
    assert train(data, out, "--steps", 6) == 1  # starting afresh would overwrite the checkpoint
    assert train(data, out, "--steps", 6, "--resume") == 0
    assert fractions[4:] == pytest.approx([3 / 6, 4 / 6, 5 / 6])
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--model", "onset-net"], {}),
        (["--model", "spec-cnn"], {}),
        (["--model", "gpd"], {}),
        (["--model", "epick"], {}),
        (["--model", "epick", "--no-attention"], {"attention": False}),
        (["--model", "cnn-transformer", "--distance-unit", "after"], {"distance": "after"}),
    ],
    ids=lambda each: " ".join(each[1:]) if isinstance(each, list) else "",
)
def test_every_architecture_trains(data, tmp_path, flags, options):
    assert train(data, tmp_path / "mine.h5", "--steps", 2, "--batch-size", 2, *flags) == 0
    card = load_weights(tmp_path / "mine.h5")[1]
    assert (card.architecture, card.training["steps"]) == (flags[1], 2)
    assert options.items() <= card.options.items()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--model", "phasenet"], "use one of onset-net"),
        (["--no-attention"], "needs --model epick"),
        (["--resume"], "no checkpoint"),
        (["--from", "performer", "--model", "gpd"], "holds performer"),
        (["--model", "gpd", "--teacher", "performer"], "cannot teach"),
        (["--p-shift", "elsewhere=0.1"], "the sources are"),
        (["--model", "onset-net", "--crop-s", 20], "raise it"),
    ],
)
def test_mistakes_are_named(data, tmp_path, capsys, flags, cause):
    assert train(data, tmp_path / "mine.h5", *flags) == 1
    assert cause in capsys.readouterr().err
