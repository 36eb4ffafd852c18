"""Scores and tuning, on picks whose right figures are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.convert.evaluation.curves import curve, thresholds_within
from shakepick.convert.evaluation.scores import layout_scores
from shakepick.convert.evaluation.tally import Tally, TracePick
from shakepick.convert.evaluation.tuning import best_thresholds
from shakepick.convert.evaluation.uncertainty import fit_uncertainty

HALF = {"P": 0.5, "S": 0.5}


def test_scores_of_a_worked_example():
    tally = Tally("PS")
    hit_and_double = [TracePick("P", 10.1, 0.9, 0.2), TracePick("P", 10.4, 0.6), TracePick("S", 13.6, 0.8)]
    tally.add_trace({"P": 10, "S": 13}, False, 30, hit_and_double)
    tally.add_trace({"P": 10}, False, 30, [TracePick("P", 9.7, 0.7, 0.2), TracePick("S", 20, 0.9)])
    tally.add_trace({"P": 10}, False, 30, [])
    tally.add_trace({}, True, 900, [TracePick("P", 5, 0.6), TracePick("S", 8, 0.6)])
    tally.add_trace({}, True, 900, [])
    scores = layout_scores(tally)
    assert (scores["false_per_hour"], scores["detection_accuracy"]) == (4, 0.6)
    assert scores["P"] == {
        "labels": 3,
        "precision": 0.6667,
        "recall": 0.6667,
        "f1": 0.6667,
        "mean_s": -0.1,
        "std_s": 0.2,
        "mae_s": 0.2,
        "percentiles_s": {"5": -0.28, "10": -0.26, "90": 0.06, "95": 0.08},
        "uncertainty_coverage": 0.5,
    }
    assert (scores["S"]["labels"], scores["S"]["f1"], scores["S"]["mae_s"]) == (1, 0, None)
    points = curve(tally, "P", np.array([0.6, 0.65, 0.8]))
    assert points.precision.tolist() == [2 / 3, 1, 1]
    assert points.recall.tolist() == [2 / 3, 2 / 3, 1 / 3]
    assert points.false_per_hour.tolist() == [2, 0, 0]


def test_branches_are_scored_apart_and_a_later_one_is_no_false_first_arrival():
    tally = Tally(["P", "S", "Pn", "Pg"])
    picks = [TracePick("P", 10, 0.9, branch="Pg"), TracePick("P", 14, 0.9, branch="Pg")]
    tally.add_trace({"P": 10, "Pn": 10, "Pg": 14}, False, 60, picks)
    scores = layout_scores(tally)
    assert [scores[phase]["f1"] for phase in ("P", "Pn", "Pg")] == [1, 0, 0.6667]
    assert scores["false_per_hour"] is None


def test_a_window_of_another_class_makes_a_false_pick():
    tally = Tally("PS")
    for label in ("P", "S", "noise"):
        tally.add_classified_window(label, 4, [TracePick("P", 2, 0.9)])
        tally.add_top_class(label, "P")
    scores = layout_scores(tally)
    assert (scores["P"]["precision"], scores["P"]["recall"], scores["top1_accuracy"]) == (0.3333, 1, 0.3333)
    assert scores["P"]["mae_s"] is None


def overlapping_tally(seed):
    """True picks lie around 0.8 and false ones around 0.3; there are two hours of noise."""
    random = np.random.default_rng(seed)
    tally = Tally("PS")
    for _ in range(200):
        picks = [TracePick(phase, 10, random.beta(8, 2)) for phase in "PS"]
        picks += [TracePick(phase, 20, random.beta(3, 7)) for phase in "PS"]
        tally.add_trace({"P": 10, "S": 10}, False, 30, picks)
    tally.add_trace({}, True, 7200, [TracePick(phase, 1, random.beta(5, 4)) for phase in "PS" * 40])
    return tally


@given(seed=st.integers(0, 100), cap=st.sampled_from([0, 0.5, 3, 10]))
def test_tuned_thresholds_keep_both_phases_together_under_the_cap(seed, cap):
    tally = overlapping_tally(seed)
    thresholds = best_thresholds(tally, HALF, cap)
    assert sum(curve(tally, phase, np.array([thresholds[phase]])).false_per_hour[0] for phase in "PS") <= cap


def test_without_a_tight_cap_the_threshold_gives_nearly_the_best_f1():
    tally = overlapping_tally(0)
    f1 = curve(tally, "P", thresholds_within(tally)).f1
    chosen = thresholds_within(tally).tolist().index(best_thresholds(tally, HALF, 1000)["P"])
    assert f1[chosen] > f1.max() - 0.01


def test_a_phase_without_labels_keeps_its_threshold():
    tally = Tally("PS")
    tally.add_trace({"P": 10}, False, 30, [TracePick("P", 10, 0.99), TracePick("P", 20, 0.1)])
    thresholds = best_thresholds(tally, {"P": 0.05, "S": 0.42}, 3)
    assert 0.3 < thresholds["P"] < 0.95
    assert thresholds["S"] == 0.42


@given(seed=st.integers(0, 100), slope=st.sampled_from([-0.15, 0, 0.15]))
def test_uncertainty_never_rises_with_probability_and_covers_two_thirds_of_new_residuals(seed, slope):
    random = np.random.default_rng(seed)
    probabilities = random.uniform(0.3, 1, (2, 3000))
    residuals_s = random.laplace(0, 0.18 + slope * probabilities)
    knots, seconds = np.array(fit_uncertainty(probabilities[0], residuals_s[0])).T
    assert (np.diff(knots) > 0).all() and (np.diff(seconds) <= 0).all()
    assert slope >= 0 or seconds[0] > 1.5 * seconds[-1]
    inside = np.abs(residuals_s[1]) <= np.interp(probabilities[1], knots, seconds)
    assert inside.mean() == pytest.approx(2 / 3, abs=0.045)


def test_uncertainty_from_few_or_perfect_hits():
    assert fit_uncertainty(np.ones(3), np.zeros(3)) is None
    assert fit_uncertainty(np.ones(300), np.zeros(300)) == [[1, 0.01]]
