"""Composed examples stay fit to learn from."""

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
