from dataclasses import replace

import numpy as np
import pytest

from shakepick.convert.evaluation import remembering_model
from shakepick.models.loader import Model, load_model


@pytest.mark.parametrize(("max_bytes", "expected_runs"), [(10**6, 2), (0, 3)])
def test_it_gives_the_networks_logits_and_runs_known_inputs_only_when_full(
    monkeypatch, max_bytes, expected_runs
):
    model = load_model("performer")
    inputs = np.random.default_rng(0).uniform(-1, 0, (4, *model.card.input_shape)).astype(np.float32)
    expected = model.logits(inputs)
    runs, run_network = [], Model.logits
    monkeypatch.setattr(Model, "logits", lambda self, batch: runs.append(1) or run_network(self, batch))
    monkeypatch.setattr(remembering_model, "_MAX_BYTES", max_bytes)
    first = remembering_model.RememberingModel(model)
    second = first.with_card(replace(model.card, name="other"))
    for each, rows in ((first, [0, 1, 2]), (second, [2, 0]), (second, [1, 3])):
        np.testing.assert_allclose(each.logits(inputs[rows]), expected[rows], atol=1e-4)
    assert len(runs) == expected_runs
