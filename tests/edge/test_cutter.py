"""What is cut, and how the budget shares itself out. Picks are given, three seconds after their onset."""

import dataclasses
import random
import tracemalloc

import numpy as np
import pytest

from shakepick.edge.cuttings.cutter import LINK_OVERHEAD_BYTES, Cutter
from shakepick.edge.pick import Pick
from shakepick.edge.waveform_message import decode_piece
from support.cuttings import exact_spans_s
from support.picking import START_NS, THREE, chunks, seconds
from support.recordings import shaking

RS4D = ("EHZ", "ENZ", "ENN", "ENE")
DAY_NS = 86_400 * 10**9


class Station:
    def __init__(self, mb_per_day=20, in_use=("EHZ",), state=None):
        self.notices, self.parcels, self.cut_at_s = [], [], []
        self.cutter = Cutter(round(mb_per_day * 1e6), True, lambda _, text: self.notices.append(text), state)
        self._in_use = [("00", code) for code in in_use]

    def play(self, fed, p_times_s, s_times_s=(), start_ns=START_NS):
        """Returns the new pieces."""
        waiting = sorted([(each, "P") for each in p_times_s] + [(each, "S") for each in s_times_s])
        before = len(self.parcels)
        for chunk in fed:
            picks = []
            while waiting and 3 <= (chunk.end_ns - start_ns) / 1e9 - waiting[0][0] < 1000:
                time_s, phase = waiting.pop(0)
                picks.append(Pick("AM", "TEST", "00", "EHZ", phase, start_ns + round(time_s * 1e9), 0.9))
            if self.cutter.feed(chunk) or picks:
                parcels = self.cutter.cut(picks, self._in_use)
                self.parcels += parcels
                self.cut_at_s += [seconds(chunk)] if parcels else []
        self.parcels += self.cutter.cut([], self._in_use)
        return [decode_piece(each.topic, each.payload) for each in self.parcels[before:]]

    def quake(self, size, start_ns):
        """The stretches that are sent of one earthquake, with its P at 20 s."""
        counts = shaking(215, [20], size=size)
        pieces = self.play(chunks(counts[:1], 500, start_ns=start_ns), [20], start_ns=start_ns)
        return exact_spans_s(pieces, "EHZ", counts[0], start_ns)

    @property
    def sent_bytes(self):
        return sum(len(each.payload) + LINK_OVERHEAD_BYTES for each in self.parcels)


def spans_s(pieces, counts, channels=THREE):
    return [exact_spans_s(pieces, code, row, START_NS) for code, row in zip(channels, counts)]


def with_coda(decay_s, size=5000, duration_s=260):
    after_s = np.arange(duration_s * 100) / 100 - 20
    counts = shaking(duration_s) * (1 + (after_s >= 0) * size / 20 * np.exp(-np.abs(after_s) / decay_s))
    return counts.astype(np.int32)


def test_the_channels_in_use_are_cut_exactly_while_the_shaking_lasts():
    counts, station = shaking(100, [20]), Station(in_use=THREE)
    pieces = station.play(chunks([*counts, counts[0]], channels=(*THREE, "HDF")), [20])
    ((vertical,), (north,), (east,)) = spans_s(pieces, counts)
    assert vertical == north == east and vertical[0] == 10 and 50 <= vertical[1] <= 55
    assert {piece.chunk.channel for piece in pieces} == set(THREE)
    last = [(piece.chunk.channel, piece.chunk.end_ns) for piece in pieces if piece.is_last]
    assert sorted(last) == [(code, START_NS + round(vertical[1] * 1e9)) for code in sorted(THREE)]
    assert station.cut_at_s[0] <= 23 and max(np.diff(station.cut_at_s)) <= 5
    assert {piece.sensor for piece in pieces} == {"RS3D"}


def test_nothing_is_cut_without_a_p():
    assert not Station().play(chunks(shaking(100, [20])), [], [23])


@pytest.mark.parametrize(("decay_s", "end_s"), [(10, 88), (20, 150), (100, 190)])
def test_it_lasts_until_the_coda_has_faded_and_at_most_three_minutes(decay_s, end_s):
    counts = with_coda(decay_s)
    ((span,),) = spans_s(Station().play(chunks(counts[:1]), [20]), counts[:1])
    assert span == (10, pytest.approx(end_s, abs=6)) and span[1] <= 190


def test_a_late_s_reopens_the_cutting_with_no_gap():
    counts = shaking(200, [20, 95])
    ((span,),) = spans_s(Station().play(chunks(counts[:1]), [20], [95]), counts[:1])
    assert span == (10, pytest.approx(118, abs=3))


def test_a_swarm_sends_each_sample_once():
    p_times_s = list(range(20, 400, 7))
    counts = shaking(500, p_times_s)
    ((span,),) = spans_s(Station().play(chunks(counts[:1]), p_times_s), counts[:1])
    assert span[0] == 10 and 428 <= span[1] <= 440


@pytest.mark.parametrize("seed", range(4))
def test_lost_late_repeated_and_stray_packets_leave_just_the_lost_ones_out(seed):
    dice, counts = random.Random(seed), with_coda(100)
    kept = [each for each in chunks(counts[:1]) if dice.random() > 0.1 * seed or seconds(each) == 10]
    fed = sorted(kept + dice.sample(kept, 100), key=lambda each: seconds(each) + dice.expovariate(4))
    for _ in range(5):
        stray = dataclasses.replace(fed[0], start_ns=START_NS + dice.choice([-1, 1]) * DAY_NS)
        fed.insert(dice.randrange(len(fed)), stray)
    (spans,) = spans_s(Station().play(fed, [20]), counts[:1])
    expected_s = 0.25 * sum(10 <= seconds(each) < 190 for each in kept)
    assert sum(end - start for start, end in spans) == pytest.approx(expected_s, abs=0.5 * seed)


def test_channels_may_be_seconds_out_of_step():
    counts = shaking(100, [20])
    lag_s = {"EHZ": 4, "EHN": 0, "EHE": 11}
    fed = sorted(chunks(counts, 350), key=lambda each: seconds(each) + lag_s[each.channel])
    ((vertical,), (north,), (east,)) = spans_s(Station(in_use=THREE).play(fed, [20]), counts)
    assert vertical == north == east and vertical[0] == 10


@pytest.mark.parametrize(
    ("size", "limit", "are_sent"), [(3e5, 2**23, False), (2e7, 2**23, True), (4e6, 2e6, True)]
)
def test_accelerometers_go_only_near_clipping_and_then_from_the_start(size, limit, are_sent):
    geophone = shaking(100, [20, 45], size=[3000, size])[0].clip(-limit, limit).astype(np.int32)
    counts = [geophone, *shaking(100, seed=1) + 3_500_000]
    vertical, *others = spans_s(Station().play(chunks(counts, channels=RS4D), [20]), counts, RS4D)
    assert others == [vertical if are_sent else []] * 3 and vertical[0][0] == 10


def test_floats_stay_floats_and_what_is_no_number_is_a_gap():
    counts = (shaking(100, [20])[:1] * 1e-9).astype(np.float32)
    counts[0, 3000:3100] = np.nan
    (spans,) = spans_s(Station().play(chunks(counts), [20]), counts)
    assert spans[0] == (10, 30) and spans[1][0] == 31


def test_a_swarm_takes_half_and_leaves_room_for_each_stronger_earthquake():
    station = Station(0.4)
    swarm = [station.quake(30_000, START_NS + number * 300 * 10**9) for number in range(25)]
    assert swarm[0] and not swarm[-1] and 180_000 < station.sent_bytes < 240_000
    assert "waveform_mb_per_day" in station.notices[0]
    for number, size in enumerate([300_000, 3_000_000], 30):
        ((start_s, end_s),) = station.quake(size, START_NS + number * 300 * 10**9)
        assert start_s == 10 and end_s >= 50


def test_false_picks_leave_room_and_weak_p_does_not_cost_a_strong_earthquake_its_start():
    station = Station(0.2)
    for number in range(1, 15):
        station.quake(0, START_NS - number * 300 * 10**9)
    assert 90_000 < station.sent_bytes <= 120_000
    counts = shaking(150, [20, 45], size=[50, 50_000])
    ((span,),) = spans_s(station.play(chunks(counts[:1]), [20]), counts[:1])
    assert span[0] == 10 and span[1] > 60


@pytest.mark.parametrize("seed", range(3))
def test_no_24_hours_exceed_the_budget_whatever_the_sizes_and_restarts(seed):
    dice, state, sent = random.Random(seed), None, []
    for number in range(72):
        station = Station(0.1, state=state)
        station.quake(10 ** dice.uniform(1, 7), START_NS + number * DAY_NS // 24)
        state = station.cutter.state
        sent.append(station.sent_bytes)
    assert max(sum(sent[first : first + 25]) for first in range(72)) <= 100_000
    assert sum(sent[48:]) > 30_000


def test_a_clock_that_steps_back_and_forth_renews_nothing():
    station = Station(0.1)
    for number in range(20):
        station.quake(3000, START_NS + number * 300 * 10**9 - number % 2 * DAY_NS // 2)
    assert station.sent_bytes <= 60_000


def test_a_restart_finishes_a_cutting_from_a_source_that_repeats_itself():
    counts, first = with_coda(10), Station()
    pieces = first.play(chunks(counts[:1, :4000]), [20])
    pieces += Station(state=first.cutter.state).play(chunks(counts[:1]), [20])
    assert spans_s(pieces, counts[:1]) == [[(10, pytest.approx(88, abs=6))]]


@pytest.mark.parametrize("state", ["{", "[]", '{"budget": [[1]], "cut": 5}'])
def test_a_damaged_state_is_forgotten(state):
    assert Station(state=state).quake(3000, START_NS)


def test_memory_is_bounded_through_a_stuck_clock_and_stray_channels():
    station, packet = Station(), chunks(shaking(1)[:1])[0]
    tracemalloc.start()
    try:
        for number in range(5000):
            station.cutter.feed(packet)
            station.cutter.feed(dataclasses.replace(packet, channel=f"{number:03}"))
        assert tracemalloc.get_traced_memory()[0] < 300_000
    finally:
        tracemalloc.stop()
