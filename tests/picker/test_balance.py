"""Components with unequal gains."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge.picking.balance import Balance
from support.picking import P_S, S_S, Picked, chunks, earthquake, noise


def balanced(waveform, cuts=()):
    balance = Balance()
    parts = np.split(waveform.astype(np.float32), sorted(cuts), axis=1)
    return np.concatenate([balance(part) for part in parts], axis=1)


def test_natural_differences_are_left_alone():
    waveform = (noise(30) * [[1.5], [0.7], [1]]).astype(np.float32)
    np.testing.assert_array_equal(balanced(waveform), waveform)


@given(cuts=st.lists(st.integers(0, 3000), max_size=8), gain=st.sampled_from([0.001, 0.04, 30, 1000]))
def test_a_wrong_gain_is_undone_whatever_the_chunking_and_the_future(cuts, gain):
    waveform = noise(30) * [[gain], [1], [1]]
    whole = balanced(waveform)
    assert whole.std(axis=1) == pytest.approx([8, 8, 8], rel=0.1)
    np.testing.assert_allclose(balanced(waveform, cuts), whole, rtol=1e-4)
    np.testing.assert_allclose(balanced(waveform[:, :1234]), whole[:, :1234], rtol=1e-4)


@pytest.mark.parametrize("name", ["onset-net", "performer", "cnn-transformer"])
@pytest.mark.parametrize("gains", [(25, 1, 1), (1, 25, 25), (1, 1, 0.02)])
def test_unequal_gains_cost_no_picks(name, gains):
    picked = Picked(chunks(earthquake() * np.array(gains)[:, None], 500), name)
    assert picked.times_s("P") == [pytest.approx(P_S, abs=0.15)]
    assert picked.times_s("S") == [pytest.approx(S_S, abs=0.2)]
