"""Which channels the picker uses, at which rates."""

import numpy as np
import pytest
from scipy import signal

from shakepick.edge.errors import StationError
from support.picking import P_S, S_S, Picked, chunks, earthquake, noise, seconds


@pytest.mark.parametrize(
    ("offered", "used"),
    [
        (("EHZ", "EH1", "EH2"), ("EHZ", "EH1", "EH2")),
        (("HHZ", "HH2", "HH3"), ("HHZ", "HH2", "HH3")),
        (("HH1", "HH2", "HH3"), ("HH1", "HH2", "HH3")),
        (("SHZ",), ("SHZ",)),
        (("ENZ", "ENN", "ENE"), ("ENZ", "ENN", "ENE")),
        (("EHZ", "ENN", "ENE", "ENZ"), ("EHZ",)),
        (("EHZ", "HDF"), ("EHZ",)),
    ],
)
def test_the_right_channels_are_used_and_named(offered, used):
    picked = Picked(chunks(np.vstack([earthquake(), noise(60)]), 100, offered))
    assert picked.picker.channels == used
    assert ", ".join(used) in picked.told("channels")[0]
    assert picked.times_s("P") == [pytest.approx(P_S, abs=0.08)]
    assert {pick.channel for pick in picked.picks} <= set(used)


def test_named_channels_override_the_choice():
    counts = np.vstack([noise(60)[:1], earthquake()[:1]])
    picked = Picked(chunks(counts, 100, ("EHZ", "ENZ")), channels=["enz"])
    assert [pick.channel for pick in picked.picks if pick.phase == "P"] == ["ENZ"]


@pytest.mark.parametrize("duration_s", [2, 60])
def test_air_pressure_alone_is_refused(duration_s):
    with pytest.raises(StationError, match=r"no vertical seismometer channel.*HDF"):
        Picked(chunks(noise(duration_s), channels=["HDF"]))


@pytest.mark.parametrize(("lost", "left"), [({"EHN"}, "EHZ, EHE"), ({"EHN", "EHE"}, "EHZ (vertical only)")])
def test_horizontals_that_are_lost_and_come_back(lost, left):
    fed = chunks(earthquake(90, p_s=45))
    picked = Picked([each for each in fed if each.channel not in lost or not 15 < seconds(each) < 75])
    assert picked.times_s("P") == [pytest.approx(45, abs=0.08)]
    named = [text.split("using ")[1] for text in picked.told("channels")]
    assert (named[0], named[1], named[-1]) == ("EHZ, EHN, EHE", left, "EHZ, EHN, EHE")


def test_a_lost_vertical_is_reported():
    fed = [each for each in chunks(noise(120)) if each.channel != "EHZ" or seconds(each) < 20]
    (text,) = [text for text in Picked(fed).told("channels") if "silent" in text]
    assert "EHZ" in text


def test_the_accelerometer_stands_in_while_the_geophone_is_silent():
    fed = chunks(earthquake(900, p_s=700)[[0, 0]], 300, ("EHZ", "ENZ"))
    picked = Picked([each for each in fed if each.channel == "ENZ" or not 30 < seconds(each) < 800])
    assert [pick.channel for pick in picked.picks if pick.phase == "P"] == ["ENZ"]
    assert picked.picker.channels == ("EHZ",)


def at_rate(counts, rate_hz):
    count = round(counts.shape[1] * rate_hz / 100)
    return signal.resample(counts, count, axis=1), 100 * count / counts.shape[1]


@pytest.mark.parametrize("rate_hz", [18.78, 20.032, 50, 128, 250])
def test_other_rates_are_picked_with_no_shift(rate_hz):
    counts, rate_hz = at_rate(earthquake(gain=3), rate_hz)
    picked = Picked(chunks(counts, rate_hz=rate_hz))
    is_slow = rate_hz < 40
    assert picked.times_s("P")[0] == pytest.approx(P_S, abs=0.2 if is_slow else 0.06)
    assert is_slow or picked.times_s("S") == [pytest.approx(S_S, abs=0.15)]
    assert len(picked.told("rate")) == 3 * is_slow
