"""The same samples give the same picks, however they are cut, ordered or placed in time."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shakepick.firmware_bridge.chunk import NS_PER_S
from support.picking import P_S, START_NS, Picked, add_earthquake, chunks, earthquake

KINDS = ["onset-net", "performer", "sta-lta", "cnn-transformer"]


def two_earthquakes():
    return add_earthquake(earthquake(75), 61.2, 0.5).round()


@functools.lru_cache(maxsize=None)
def whole(name, rate_hz):
    return Picked(chunks(two_earthquakes(), 10**6, rate_hz=rate_hz), name).picks


def assert_same(found, expected):
    assert len(expected) >= 2
    assert [pick.id for pick in found] == [pick.id for pick in expected]
    assert [pick.probability for pick in found] == pytest.approx([p.probability for p in expected], abs=0.03)


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=5)
@given(
    seed=st.integers(0, 2**32), longest=st.sampled_from([40, 400, 780]), rate_hz=st.sampled_from([100, 80])
)
def test_picks_do_not_depend_on_chunking(name, seed, longest, rate_hz):
    random, fed = np.random.default_rng(seed), []
    for channel in chunks(two_earthquakes(), 10**6, rate_hz=rate_hz):
        cuts = [0]
        while cuts[-1] < len(channel.counts):
            cuts.append(cuts[-1] + int(random.integers(1, longest * rate_hz // 100)))
        fed += [channel.part(first, stop) for first, stop in zip(cuts, cuts[1:])]
    fed.sort(key=lambda chunk: chunk.start_ns)
    assert_same(Picked(fed, name).picks, whole(name, rate_hz))


def test_records_with_channels_seconds_out_of_step():
    lag_ns = {"EHZ": 0, "EHN": 3 * NS_PER_S, "EHE": -2 * NS_PER_S}
    fed = sorted(chunks(two_earthquakes(), 350), key=lambda chunk: chunk.end_ns + lag_ns[chunk.channel])
    assert_same(Picked(fed).picks, whole("onset-net", 100))


def test_repeated_and_swapped_packets():
    fed = chunks(two_earthquakes())
    for first in range(0, len(fed) - 3, 7):
        fed[first], fed[first + 3] = fed[first + 3], fed[first]
    assert_same(Picked([chunk for each in fed for chunk in (each, each)]).picks, whole("onset-net", 100))


@pytest.mark.parametrize("name", ["onset-net", "performer", "sta-lta"])
def test_one_event_at_every_offset(name):
    counts, onsets = earthquake(40), []
    for offset in range(0, 33, 3):
        (p_s,) = Picked(chunks(counts, 4000, start_ns=START_NS + offset * 10**7), name).times_s("P")
        onsets.append(p_s - offset / 100)
    assert np.ptp(onsets) < 0.035
    assert np.median(onsets) == pytest.approx(P_S, abs=0.08)


@pytest.mark.parametrize("name", ["onset-net", "performer"])
def test_a_later_start_gives_the_same_ids(name):
    fed = chunks(earthquake(200, p_s=180).round(), 100)
    assert_same(Picked(fed[3 * 7 :], name).picks, Picked(fed, name).picks)
