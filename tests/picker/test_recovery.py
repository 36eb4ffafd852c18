"""Whatever a source or a sensor has done, picking resumes once good data return."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shakepick.edge.errors import StationError
from shakepick.edge.picker import Picker
from shakepick.firmware_bridge.chunk import NS_PER_S
from support.picking import add_earthquake, chunks, model, noise, seconds

# The times that docs/picker.md promises. Running levels are slow to forget a burst at full scale.
RESUMES_WITHIN_S, RESUMES_AFTER_BURST_S = 90, 240
BURSTS = ("random bits", "offset")
LAYOUTS = [("EHZ",), ("EHZ", "EHN", "EHE"), ("EHZ", "ENZ")]


def with_counts(make):
    return lambda chunk, random: [replace(chunk, counts=make(chunk.counts, random))]


def moved(step_s):
    return lambda chunk, random: [replace(chunk, start_ns=chunk.start_ns + round(step_s * NS_PER_S))]


DAMAGES = {
    "flat": with_counts(lambda counts, random: np.full_like(counts, 16_000)),
    "zeros": with_counts(lambda counts, random: 0 * counts),
    "railed": with_counts(lambda counts, random: np.full_like(counts, 2**23 - 1)),
    "last bit": with_counts(lambda counts, random: 16_000 + (random.random(len(counts)) < 0.02)),
    "not a number": with_counts(lambda counts, random: np.full(len(counts), np.nan)),
    "hiss": with_counts(lambda counts, random: counts + random.normal(0, 3000, len(counts)).round()),
    "random bits": with_counts(lambda counts, random: random.integers(-(2**31), 2**31, len(counts))),
    "faint": with_counts(lambda counts, random: counts / 1000),
    "offset": with_counts(lambda counts, random: counts + 4_000_000),
    "silent": lambda chunk, random: [],
    "lossy": lambda chunk, random: [chunk] * int(random.integers(3)),
    "ahead": moved(7200),
    "a little ahead": moved(45),
    "a little behind": moved(-3),
    "in 1970": moved(-1.7e9),
    "random dates": lambda chunk, random: moved(random.normal(0, 1e4))(chunk, random),
    "wrong rate": lambda chunk, random: [replace(chunk, rate_hz=float(random.choice([0.1, 1, 20, 1000])))],
    "wrong code": lambda chunk, random: [
        replace(chunk, channel=str(random.choice(["HHZ", "BHZ", "EH1", "X"])))
    ],
    "wrong location": lambda chunk, random: [replace(chunk, location="")],
}
EPISODES = st.tuples(
    st.sampled_from(sorted(DAMAGES)), st.sampled_from([1, 5, 30, 130]), st.sets(st.integers(0, 2), min_size=1)
)


@pytest.mark.parametrize("name", ["onset-net", "sta-lta"])
@settings(max_examples=20)
@given(
    layout=st.sampled_from(LAYOUTS),
    healthy_s=st.sampled_from([0, 20]),
    episodes=st.lists(EPISODES, min_size=1, max_size=3),
    seed=st.integers(0, 1000),
)
def test_picking_resumes_once_good_data_return(name, layout, healthy_s, episodes, seed):
    ends_s = healthy_s + np.cumsum([duration_s for _, duration_s, _ in episodes])
    had_burst = any(damage in BURSTS for damage, _, _ in episodes)
    p_s = ends_s[-1] + (RESUMES_AFTER_BURST_S if had_burst else RESUMES_WITHIN_S)
    counts = add_earthquake(noise(p_s + 12, seed), p_s, gain=2).round().astype(np.int32) + 16_000
    random, picker, picks = np.random.default_rng(seed), Picker(model(name)), []
    for chunk in chunks(counts[[0, 0]] if "ENZ" in layout else counts, 100, layout):
        fed = [chunk]
        if healthy_s <= seconds(chunk) < ends_s[-1]:
            damage, _, rows = episodes[np.searchsorted(ends_s, seconds(chunk), side="right")]
            if layout.index(chunk.channel) in {row % len(layout) for row in rows}:
                fed = DAMAGES[damage](chunk, random)
        for each in fed:
            try:
                picks += picker.feed(each)
            except StationError:
                assert seconds(chunk) < p_s
    assert "P" in [pick.phase for pick in picks if abs(seconds(pick) - p_s) < 0.15]
