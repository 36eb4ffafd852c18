"""A broken sensor is named and worked around, and a healthy one is left alone."""

import numpy as np
import pytest

from shakepick.edge.messages import ChannelFault
from support.picking import Picked, add_earthquake, chunks, earthquake, noise, seconds

RAIL = 2**23 - 1
OFFSET_COUNTS = 16_000


def faults(picked):
    return {each.channel: each.fault for each in picked.picker.faults}


def p_picks(picked):
    return [(pick.channel, round(seconds(pick))) for pick in picked.picks if pick.phase == "P"]


def earthquakes(duration_s, *p_times_s):
    counts = noise(duration_s)
    for p_s in p_times_s:
        add_earthquake(counts, p_s)
    return counts.round() + OFFSET_COUNTS


@pytest.mark.parametrize("size", [300, 60_000])
@pytest.mark.parametrize(
    ("stuck", "fault"),
    [([12_345], "flat"), ([RAIL], "railed"), ([-RAIL, 3 - RAIL, -RAIL], "railed"), ([np.nan], "unplugged")],
)
def test_the_accelerometer_takes_over_from_a_dead_geophone_after_ten_minutes(stuck, fault, size):
    counts = earthquakes(720, 30, 690)[[0, 0]]
    counts[0, 6000:] = np.resize(stuck, 66_000)
    picked = Picked(chunks(counts, size, ("EHZ", "ENZ")), "sta-lta")
    assert p_picks(picked) == [("EHZ", 30), ("ENZ", 690)]
    assert picked.picker.faults == (ChannelFault("00.EHZ", fault),)


@pytest.mark.parametrize("size", [100, 60_000])
def test_an_equal_sensor_takes_over_after_a_minute_and_hands_back(size):
    counts = earthquakes(330, 30, 150, 300)[[0, 0]]
    counts[0, 6000:24_000] = 7
    picked = Picked(chunks(counts, size, ("EHZ", "HHZ")), "sta-lta")
    assert p_picks(picked) == [("EHZ", 30), ("HHZ", 150), ("EHZ", 300)]
    assert (picked.picker.channels, faults(picked)) == (("EHZ",), {})


def test_a_geophone_that_is_dead_from_the_start_is_not_waited_for():
    counts = earthquakes(90, 50)[[0, 0]]
    counts[0] = 7
    assert p_picks(Picked(chunks(counts, 100, ("EHZ", "ENZ")))) == [("ENZ", 50)]


@pytest.mark.parametrize("size", [100, 60_000])
@pytest.mark.parametrize(("from_s", "gain"), [(0, 100), (20, 100), (20, 10_000)])
def test_a_hissing_horizontal_is_left_out(from_s, gain, size):
    counts = earthquakes(90, 60)
    counts[1, 100 * from_s :] += gain * noise(90 - from_s, seed=1)[0]
    picked = Picked(chunks(counts, size))
    assert [pick for pick in p_picks(picked) if pick[1] > from_s + 10] == [("EHZ", 60)]
    assert faults(picked) == {"00.EHN": "hissing"}
    assert "EHN is hissing" in picked.told("fault")[0]


@pytest.mark.parametrize(("gain", "fault"), [(100, "hissing"), (0.02, "unplugged")])
def test_a_lone_vertical_is_judged_by_its_own_past(gain, fault):
    counts = 100 * noise(720)[:1]
    counts[:, 30_000:] *= gain
    assert faults(Picked(chunks(counts.round(), 3000), "sta-lta")) == {"00.EHZ": fault}


def test_a_channel_that_stops_or_never_comes_is_unplugged():
    fed = [each for each in chunks(noise(100), 100) if each.channel != "EHN" or seconds(each) < 20]
    picked = Picked(fed, "sta-lta", channels=["EHZ", "EHN", "EH2"])
    assert faults(picked) == {"00.EHN": "unplugged", "EH2": "unplugged"}


@pytest.mark.parametrize("gains", [(25, 1, 1), (1, 25, 25), (1, 1, 4)])
def test_unequal_gains_are_no_fault(gains):
    picked = Picked(chunks(earthquake(300, 100) * np.array(gains)[:, None], 1000), "sta-lta")
    assert not picked.told("fault") and not faults(picked)


@pytest.mark.parametrize("gain", [1e3, 1e5])
def test_shaking_that_clips_is_no_fault(gain):
    counts = np.clip(add_earthquake(noise(120), 40, gain), -RAIL, RAIL).round()
    picked = Picked(chunks(counts, 100))
    assert p_picks(picked)[0] == ("EHZ", 40)
    assert not picked.told("fault") + picked.told("flat") + picked.told("gap")


@pytest.mark.parametrize("name", ["onset-net", "sta-lta"])
@pytest.mark.parametrize("offset", [0, 512])
@pytest.mark.parametrize("noise_counts", [0.15, 0.2, 0.3, 0.5])
def test_a_digitizer_whose_noise_is_below_one_count(noise_counts, offset, name):
    counts = noise(240) * noise_counts / 8
    for p_s in (100, 200):
        add_earthquake(counts, p_s, 0.05)
    counts = counts[:1].round().astype(np.int32) + offset
    picked = Picked(chunks(counts, 200), name)
    assert p_picks(picked) == [("EHZ", 100), ("EHZ", 200)]
    assert not faults(picked)
    assert [pick.id for pick in Picked(chunks(counts, 10**6), name).picks] == [
        pick.id for pick in picked.picks
    ]
