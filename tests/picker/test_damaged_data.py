"""Gaps, clock steps, spikes and dead data make no picks, and hide no earthquake beside them."""

from dataclasses import replace

import numpy as np
import pytest

from shakepick.firmware_bridge.chunk import NS_PER_S
from support.picking import P_S, START_NS, Picked, chunks, earthquake, noise, seconds

pytestmark = pytest.mark.parametrize("name", ["onset-net", "performer", "sta-lta"])
OFFSET_COUNTS = 16_000


def assert_only_the_earthquake(picked, p_s):
    assert picked.times_s("P") == [pytest.approx(p_s, abs=0.1)]
    assert all(p_s < time_s < p_s + 5 for time_s in picked.times_s("S"))


@pytest.mark.parametrize("components", [1, 3])
def test_five_percent_packet_loss(name, components):
    random = np.random.default_rng(components)
    fed = chunks(earthquake(150, p_s=130)[:components] + OFFSET_COUNTS)
    picked = Picked([each for each in fed if random.random() > 0.05 or 129 < seconds(each) < 131], name)
    assert_only_the_earthquake(picked, 130)
    assert not picked.told("gap")


def test_gaps_of_one_to_ten_seconds(name):
    gaps_s = [(20 * number, 20 * number + length_s) for number, length_s in enumerate((1, 2, 5, 10), 1)]
    fed = chunks(earthquake(130, p_s=110) + OFFSET_COUNTS)
    picked = Picked([each for each in fed if not any(a <= seconds(each) < b for a, b in gaps_s)], name)
    assert_only_the_earthquake(picked, 110)
    assert len([text for text in picked.told("gap") if "EHZ" in text]) == 3  # the shortest is bridged
    assert len(picked.told("channels")) == 1


@pytest.mark.parametrize("step_s", [3 * 86400, -2, -3 * 86400])
def test_clock_steps(name, step_s):
    fed = chunks(earthquake(70, p_s=50) + OFFSET_COUNTS)
    picked = Picked(
        [replace(each, start_ns=each.start_ns + (seconds(each) >= 20) * step_s * NS_PER_S) for each in fed],
        name,
    )
    assert_only_the_earthquake(picked, 50 + step_s)
    assert picked.told("gap" if step_s > 0 else "clock")


def test_a_drifting_clock_is_followed(name):
    drift = 20e-6
    fed = [
        replace(each, start_ns=each.start_ns + round(drift * seconds(each) * 1000) * 10**6)
        for each in chunks(earthquake(2400, p_s=2380)[:1], 500)
    ]
    picked, steady = Picked(fed, name), Picked(chunks(earthquake(2400, p_s=2380)[:1], 10**6), name)
    assert picked.times_s("P")[-1] == pytest.approx(steady.times_s("P")[-1] + 2380 * drift, abs=0.02)
    assert len(picked.times_s("P")) == len(steady.times_s("P"))
    assert not picked.told("gap") + picked.told("clock")


def test_single_spikes(name):
    counts = earthquake(70, p_s=55)
    for number, size in enumerate((300, -5e3, 1e5, -8e6, 2**31)):
        counts[: 1 + 2 * (number % 2), 1000 + 731 * number] += size
    assert_only_the_earthquake(Picked(chunks(counts), name), 55)


@pytest.mark.parametrize("fill", [0.0, OFFSET_COUNTS, 8e6, np.nan, np.inf])
def test_flat_lines_and_nan(name, fill):
    counts = earthquake(70, p_s=55) + OFFSET_COUNTS
    counts[:, 1010:1090] = counts[:, 2003:3511] = fill
    picked = Picked(chunks(counts), name)
    assert_only_the_earthquake(picked, 55)
    assert "check the sensor" in picked.told("flat")[0]


def test_a_channel_that_is_always_flat(name):
    picked = Picked(chunks(np.zeros((1, 6000))), name)
    assert not picked.picks
    assert len(picked.told("flat")) == 1


def test_a_clipped_earthquake(name):
    picked = Picked(chunks(np.clip(earthquake(gain=20), -2000, 2000)), name)
    assert picked.times_s("P")[0] == pytest.approx(P_S, abs=0.1)


@pytest.mark.parametrize("gain", [1e-9, 1e4])
def test_the_unit_of_the_counts_does_not_matter(name, gain):
    assert_only_the_earthquake(Picked(chunks(earthquake() * gain, 500), name), P_S)


@pytest.mark.parametrize("p_s", [0.3, 0.7, 1.5, 3, 27, 28.5, 29.3, 29.85])
def test_an_event_at_the_edge_is_picked_or_explained(name, p_s):
    picked = Picked(chunks(earthquake(30, p_s, gain=3)), name)
    is_picked = any(abs(time_s - p_s) < 0.15 for time_s in picked.times_s("P"))
    assert is_picked or picked.told("unpicked")
    if name == "onset-net" and 1 < p_s < 29:
        assert is_picked


def test_an_event_before_a_gap(name):
    fed = [each for each in chunks(earthquake()) if not P_S + 2 < seconds(each) < 45]
    assert Picked(fed, name).times_s("P") == [pytest.approx(P_S, abs=0.1)]


@pytest.mark.parametrize("count", [1, 3, 49, 51, 130, 401])
def test_very_short_data(name, count):
    assert not Picked(chunks(noise(count / 100), start_ns=START_NS + 30 * 10**6), name).picks
