"""Composed examples stay fit to learn from."""

import numpy as np

from shakepick.convert.architectures import default_card
from shakepick.convert.datasets.reader import open_dataset
from shakepick.convert.training.batches import SequenceBatches
from shakepick.convert.training.corpus import Corpus
from support.labelled_data import write_seisbench
from support.recordings import shaking


def test_examples_are_finite_whatever_the_size_of_the_samples(tmp_path):
    rows = [
        {"trace_name": "quake", "split": "train", "trace_p_arrival_sample": 1000},
        {"trace_name": "noise", "split": "train", "trace_category": "noise"},
    ]
    arrays = {"quake": shaking(25, [10]), "noise": 1e18 * shaking(25, seed=1)}
    corpus = Corpus(open_dataset(write_seisbench(tmp_path / "huge", rows, arrays)))
    batch = SequenceBatches(corpus, default_card("onset-net"), np.random.default_rng(0))(40)
    assert np.isfinite(batch.inputs).all()
