"""One pick for each arrival, and what is measured of it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge.errors import StationError
from shakepick.edge.picker import Picker
from shakepick.edge.picking.detectors import classifier
from shakepick.edge.picking.detectors.curve import Curve
from shakepick.edge.picking.peaks import PeakFinder
from shakepick.models.loader import Model
from support.picking import P_S, S_S, Picked, add_earthquake, chunks, earthquake, model, noise, seconds


def peaks(values, cuts=()):
    finder, found, start = None, [], 0
    parts = np.split(np.asarray(values, np.float32), sorted(cuts))
    for part in parts:
        curve = Curve("P", ("P",), start, 1, part[None])
        finder = finder or PeakFinder(curve, 0.5)
        found += finder.feed(curve, is_last=part is parts[-1])
        start += len(part)
    return [peak.index for peak in found]


def bump(centre, height):
    return height * np.exp(-0.5 * ((np.arange(1000) - centre) / 10) ** 2)


@given(cuts=st.lists(st.integers(0, 1000), max_size=6))
def test_flat_topped_and_double_peaks_count_once(cuts):
    flat, double = np.minimum(bump(200, 3), 0.99), bump(600, 0.9) + bump(680, 0.8)
    assert peaks(flat + double + bump(900, 0.45), cuts) == [200, 600]


@pytest.mark.parametrize("name", ["onset-net", "performer"])
def test_a_small_event_ten_seconds_after_a_large_one(name):
    picked = Picked(chunks(add_earthquake(earthquake(gain=5), P_S + 10, gain=0.5), 500), name)
    assert picked.times_s("P") == pytest.approx([P_S, P_S + 10], abs=0.1)


@pytest.mark.parametrize("name", ["onset-net", "performer", "sta-lta"])
@pytest.mark.parametrize("components", [1, 3])
def test_a_short_s_minus_p_never_puts_s_first(name, components):
    # At three times the speed, S follows P by a third of a second.
    picked = Picked(chunks(earthquake(gain=3)[:components], 500, rate_hz=300.0), name, thresholds={"P": 0.5})
    assert picked.times_s("P") == [pytest.approx(P_S / 3, abs=0.1)]
    assert [pick.phase for pick in picked.picks] in (["P"], ["P", "S"])


def test_what_is_measured():
    (p, s), (flipped, _) = (Picked(chunks(sign * earthquake(gain=3), 500)).picks for sign in (1, -10))
    assert (p.channel, s.channel, p.model) == ("EHZ", "EHN", "onset-net")
    assert seconds(s) == pytest.approx(S_S, abs=0.1)
    assert {p.polarity, flipped.polarity} == {"up", "down"}
    assert s.polarity is None
    assert flipped.amplitude_counts == pytest.approx(10 * p.amplitude_counts, rel=0.05)
    assert flipped.snr_db == pytest.approx(p.snr_db, abs=1)
    assert 0 < p.uncertainty_s < s.uncertainty_s < 0.3
    assert Picked(chunks(earthquake(gain=0.3), 500)).picks[0].snr_db == pytest.approx(p.snr_db - 20, abs=2)


@pytest.mark.parametrize(("sign", "polarity"), [(1, "up"), (-1, "down")])
def test_polarity_is_the_first_motion(sign, polarity):
    counts, after_s = noise(30)[:1], np.arange(1000) / 100
    counts[0, 2000:] += sign * 2000 * np.sin(2 * np.pi * 6 * after_s) * np.exp(-after_s)
    assert Picked(chunks(counts, 500), "sta-lta").picks[0].polarity == polarity


def test_a_clear_p_comes_early_and_a_doubtful_one_waits():
    def delays_s(early_threshold):
        shipped = model("onset-net")
        picker = Picker(Model(replace(shipped.card, early_threshold=early_threshold), shipped.content))
        made = [(pick, chunk) for chunk in chunks(earthquake(gain=3)) for pick in picker.feed(chunk)]
        return [seconds(chunk) + 0.25 - seconds(pick) for pick, chunk in made if pick.phase == "P"]

    (early_s,), (late_s,) = delays_s(model("onset-net").card.early_threshold), delays_s(1.0)
    assert early_s < 2
    assert 5 < late_s < 7


def test_an_s_without_its_p_must_be_clearer():
    def phases(lone_s_threshold, p_threshold):
        shipped = model("onset-net")
        changed = Model(replace(shipped.card, lone_s_threshold=lone_s_threshold), shipped.content)
        picker = Picker(changed, thresholds={"P": p_threshold})
        return [pick.phase for chunk in chunks(earthquake(), 500) for pick in picker.feed(chunk)]

    assert phases(1.0, 0.5) == ["P", "S"]
    assert phases(1.0, 1.0) == []
    assert phases(None, 1.0) == ["S"]


def p_probabilities(counts, prominence_s):
    shipped = model("performer")
    changed = Model(replace(shipped.card, prominence_s=prominence_s), shipped.content)
    picker = Picker(changed, thresholds={"P": 0.3})
    picks = [pick for chunk in chunks(counts[:1], 500) for pick in picker.feed(chunk)]
    return [pick.probability for pick in picks if pick.phase == "P" and abs(seconds(pick) - P_S) < 0.5]


def test_a_classifiers_weak_p_counts_for_less_at_a_restless_site():
    calm = earthquake(gain=0.08)
    restless = calm.copy()
    restless[:, 1200:1500] *= 6
    assert p_probabilities(calm, 20) == p_probabilities(calm, 0) == p_probabilities(restless, 0) != []
    assert 0.3 < p_probabilities(restless, 20)[0] < 0.9 * p_probabilities(calm, 20)[0]


def test_a_clear_p_loses_nothing_soon_after_a_louder_earthquake():
    counts = earthquake()
    counts[:, 1200:1500] *= 1000
    assert p_probabilities(counts, 20) == p_probabilities(counts, 0) != []


def test_each_phase_has_its_own_threshold():
    fed = chunks(earthquake(), 500)
    assert [pick.phase for pick in Picked(fed, thresholds={"S": 1.0}).picks] == ["P"]
    assert not Picked(fed, thresholds={"P": 1.0}).times_s("P")
    with pytest.raises(StationError, match="above 0 and at most 1"):
        Picked(fed, thresholds={"P": 50})


def test_the_coarse_scan_gives_the_picks_of_a_full_one(monkeypatch):
    counts = noise(300)
    for number in range(12):
        add_earthquake(counts, 10 + 24.13 * number, gain=0.02 * 1.6**number)
    loaded, windows = model("performer"), []
    run = loaded.logits
    monkeypatch.setattr(loaded, "logits", lambda batch: windows.append(len(batch)) or run(batch))
    coarse, coarse_windows = Picked(chunks(counts, 10**6), "performer").picks, sum(windows)
    monkeypatch.setattr(classifier, "COARSE_SAMPLES", loaded.card.shift_samples)
    assert coarse == Picked(chunks(counts, 10**6), "performer").picks
    assert len(coarse) >= 12
    assert coarse_windows < (sum(windows) - coarse_windows) / 3
