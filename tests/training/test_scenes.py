"""Composed examples stay fit to learn from."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from shakepick.convert.datasets.reader import open_dataset
from shakepick.convert.training.corpus import Corpus
from shakepick.convert.training.scenes import SceneMaker
from shakepick.models.loader import load_model
from support.labelled_data import write_seisbench
from support.recordings import shaking


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of the scenes that are drawn again
def test_no_scene_overflows_when_a_label_lies_in_digital_silence(tmp_path):
    rows = [
        {"trace_name": "quake", "split": "train", "trace_p_arrival_sample": 1000},
        {"trace_name": "noise", "split": "train", "trace_category": "noise"},
    ]
    arrays = {"quake": shaking(25, [15]), "noise": shaking(25, seed=1)}
    arrays["quake"][:, :1300] = 0
    corpus = Corpus(open_dataset(write_seisbench(tmp_path / "padded", rows, arrays)))
    scenes = SceneMaker(corpus, load_model("onset-net").card, np.random.default_rng(0))
    for length in (1200, 8000) * 150:
        assert np.isfinite(np.square(scenes.make(length).waveform)).all()


@pytest.mark.parametrize(("classes", "shares"), [(["Pn", "Pg", "S"], (0.25, 0.6)), (["P", "S"], (0, 0.1))])
def test_a_model_that_names_branches_meets_rare_head_waves_often(tmp_path, classes, shares):
    near = {"split": "train", "trace_p_arrival_sample": 1000, "source_distance_km": 30}
    rows = [{**near, "trace_name": f"t{number}"} for number in range(40)]
    rows[0]["source_distance_km"] = 300
    arrays = {row["trace_name"]: shaking(17, [10]) for row in rows}
    corpus = Corpus(open_dataset(write_seisbench(tmp_path / "mostly-near", rows, arrays)))
    card = replace(load_model("regional-lstm").card, classes=classes, output_shape=[996, len(classes)])
    scenes = SceneMaker(corpus, card, np.random.default_rng(0))
    names = Counter(name for _ in range(200) for name, _ in scenes.make(2000).arrivals)
    assert shares[0] <= names["Pn"] / (names["Pn"] + names["Pg"]) <= shares[1]
