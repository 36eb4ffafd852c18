import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from shakepick.cli.main import main
from shakepick.models.loader import load_model
from support.labelled_data import write_earthquakes_and_noise, write_seisbench, write_windows
from support.recordings import shaking
from support.shared import shared_data


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_earthquakes_and_noise(tmp_path_factory.mktemp("labelled"))


def evaluate(capfd, data, *flags, model="sta-lta"):
    assert main(["evaluate", str(data), "--model", str(model), "--format", "json", *map(str, flags)]) == 0
    return json.loads(capfd.readouterr().out)["layouts"]


def test_clear_earthquakes_are_all_found_in_both_layouts(capfd, data):
    layouts = evaluate(capfd, data)
    assert list(layouts) == ["three", "vertical"]
    for scores in layouts.values():
        assert (scores["earthquake_traces"], scores["noise_traces"]) == (12, 4)
        assert (scores["P"]["recall"], scores["detection_accuracy"], scores["false_per_hour"]) == (1, 1, 0)
        assert scores["P"]["mae_s"] < 0.05
        assert sum(scores["P"]["residual_histogram"]) == 12
        assert len(scores["P"]["curve"]["precision"]) == len(scores["curve_thresholds"])


def test_a_threshold_flag_and_a_sample(capfd, data):
    scores = evaluate(capfd, data, "--p-threshold", 1, "--max-traces", 8)["three"]
    assert (scores["P"]["recall"], scores["earthquake_traces"] + scores["noise_traces"]) == (0, 8)


def test_table_and_plots_need_no_tensorflow(data, tmp_path):
    program = "import sys; sys.modules['tensorflow'] = None; import shakepick.cli.__main__"
    flags = ["--model", "sta-lta", "--plot", tmp_path / "plots.svg"]
    table = subprocess.check_output([sys.executable, "-c", program, "evaluate", data, *flags], text=True)
    for words in ("vertical only", "F1", "5% s", "95% s", "coverage", "top-1", "detection", "per hour"):
        assert words in table
    assert "pick minus label" in (tmp_path / "plots.svg").read_text()


def test_write_card_stores_what_the_next_evaluation_measures(capfd, data, tmp_path):
    model = shutil.copy(load_model("sta-lta").path, tmp_path)
    scores = evaluate(capfd, data, "--write-card", model=model)["three"]["P"]
    card = load_model(model).card
    assert (
        card.thresholds["three"]["P"]
        == scores["threshold"]
        != load_model("sta-lta").card.thresholds["three"]["P"]
    )
    assert card.scores["dev"]["three"]["P"]["f1"] == scores["f1"] == 1
    assert card.scores["dev"]["three"]["P"]["uncertainty_coverage"] == scores["uncertainty_coverage"] >= 0.5


def test_vertical_only_data_have_one_layout_and_traces_without_one_are_counted(capfd, tmp_path, caplog):
    rows = [{"trace_name": name, "trace_p_arrival_sample": 1500} for name in "ab"]
    arrays = {"a": shaking(30, [15]) * [[1], [0], [0]], "b": shaking(30, [15]) * [[0], [1], [1]]}
    layouts = evaluate(capfd, write_seisbench(tmp_path, rows, arrays), "--split", "all")
    assert list(layouts) == ["vertical"]
    assert (layouts["vertical"]["S"]["recall"], layouts["vertical"]["false_per_hour"]) == (None, None)
    assert "1 traces have no vertical" in caplog.text


@pytest.mark.parametrize(("model", "least_accuracy"), [("performer", 0.8), ("onset-net", 0.6)])
def test_top1_accuracy_on_real_windows_in_the_papers_format(capfd, tmp_path, model, least_accuracy):
    reference = np.load(shared_data("published/reference.npz"))
    path = write_windows(tmp_path / "paper.h5", reference["windows"][::5], reference["labels"][::5])
    assert evaluate(capfd, path, "--split", "all", model=model)["three"]["top1_accuracy"] > least_accuracy


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--split", "test"], "has no test traces: its splits are dev"),
        (["--write-card", "--p-threshold", "0.5"], "finds the thresholds itself"),
        (["--max-false-per-hour", "2"], "give both"),
    ],
)
def test_mistakes_are_explained(capfd, data, flags, message):
    assert main(["evaluate", str(data), "--model", "sta-lta", *flags]) == 1
    assert message in capfd.readouterr().err
