"""A peak counts by its area, so that an onset which cannot be timed sharply is still picked."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge.picker import Picker
from shakepick.edge.picking.detectors.curve import Curve
from shakepick.edge.picking.peaks import AreaRule, PeakFinder
from shakepick.models.loader import Model
from support.picking import chunks, earthquake, model

RULE = AreaRule(reach_s=1.0, label_width_s=0.1)


def hump(centre, height, width):
    return height * np.exp(-0.5 * ((np.arange(2000) - centre) / width) ** 2)


def peaks(by_class, rule=RULE, names=("P",), cuts=()):
    finder, found, start = None, [], 0
    parts = np.split(np.atleast_2d(by_class).astype(np.float32), sorted(cuts), axis=1)
    for part in parts:
        curve = Curve("P", names, start, 1, part)
        finder = finder or PeakFinder(curve, 0.5, rule)
        found += finder.feed(curve, is_last=part is parts[-1])
        start += part.shape[1]
    return found


@given(cuts=st.lists(st.integers(0, 2000), max_size=6))
def test_a_low_wide_hump_is_as_sure_as_a_sharp_peak_but_more_spread(cuts):
    curve = hump(300, 0.9, 10) + hump(900, 0.3, 30) + hump(1500, 0.6, 4)
    sharp, emergent = peaks(curve, cuts=cuts)
    assert (sharp.index, emergent.index) == (300, 900)
    assert emergent.probability == pytest.approx(sharp.probability, abs=0.01)
    assert (sharp.spread_s, emergent.spread_s) == pytest.approx((0.1, 0.3), abs=0.005)
    assert [peak.index for peak in peaks(curve, rule=None, cuts=cuts)] == [300, 1500]


@given(height=st.floats(0.01, 1), width=st.floats(1, 300))
def test_probability_stays_within_one(height, width):
    assert all(0.5 <= peak.probability <= 1 for peak in peaks(hump(1000, height, width)))


def test_doubt_between_branches_does_not_hide_the_arrival():
    (peak,) = peaks([hump(500, 0.35, 10), hump(500, 0.45, 10)], names=("Pn", "Pg"))
    assert (peak.index, peak.branch) == (500, "Pg")


def test_uncertainty_follows_the_spread_beyond_the_table():
    def uncertainty_s(table):
        shipped = model("onset-net")
        picker = Picker(Model(replace(shipped.card, uncertainty_s=table), shipped.content))
        return next(pick for chunk in chunks(earthquake(), 500) for pick in picker.feed(chunk)).uncertainty_s

    spread_s = uncertainty_s({})
    assert 0.08 < spread_s < 0.2
    assert uncertainty_s({"P": [[0.01, 0.02]]}) == pytest.approx(2 * spread_s, abs=0.002)
    assert uncertainty_s({"P": [[1.0, 0.4], [2.0, 0.9]]}) == 0.4
