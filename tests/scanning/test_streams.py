"""`pick_stream`: ObsPy's streams as their users have them."""

import re

import numpy as np
import obspy
import pytest

from shakepick.edge.errors import StationError
from shakepick.edge.streams import pick_stream, to_obspy
from support.picking import P_S, earthquake, model
from support.recordings import MIDNIGHT, stream
from support.shared import CHECKOUT


def p_times_s(picks):
    return [(pick.time_ns - MIDNIGHT.ns) / 1e9 for pick in picks if pick.phase == "P"]


def test_the_readmes_example(capsys):
    examples = re.findall("```python\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.DOTALL)
    exec(next(example for example in examples if "pick_stream" in example), {})
    seed_id, phase, time = capsys.readouterr().out.splitlines()[0].split()
    assert (seed_id, phase) == ("BW.RJOB..EHZ", "P")
    assert abs(obspy.UTCDateTime(time) - obspy.UTCDateTime("2009-08-24T00:20:07.7")) < 0.15


def test_stations_in_any_order_are_picked_and_left_unchanged(caplog):
    traces = (
        stream(earthquake(p_s=40), "LATE")
        + stream(earthquake(), "SOON")
        + stream(earthquake(), "AIR", channels=["HDF"])
    )
    traces.reverse()
    before = traces.copy()
    picks = pick_stream(traces)
    assert p_times_s(picks) == pytest.approx([P_S, 40], abs=0.1)
    assert traces == before
    assert "AM.AIR has no vertical" in caplog.text
    assert [each.time.ns for each in to_obspy(picks)] == [pick.time_ns for pick in picks]


def test_a_gap_that_merge_has_masked_makes_no_pick():
    whole = stream((earthquake(p_s=45) + 16_000).astype(np.int32))
    merged = (whole.slice(endtime=MIDNIGHT + 10) + whole.slice(MIDNIGHT + 15)).merge()
    assert p_times_s(pick_stream(merged)) == [pytest.approx(45, abs=0.1)]


def test_a_trace_and_the_options():
    traces = stream(earthquake())
    assert {pick.model for pick in pick_stream(traces[0], "sta-lta")} == {"sta-lta"}
    assert {pick.channel for pick in pick_stream(traces, model("onset-net"), channels=["EHZ"])} == {"EHZ"}
    assert not pick_stream(traces, "sta-lta", thresholds={"P": 1, "S": 1})


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (obspy.Stream(), "no samples"),
        ("quake.mseed", "takes a Stream"),
        (None, "takes a Stream"),
        (stream(earthquake(), channels=["HDF"]), "no vertical"),
    ],
)
def test_what_cannot_be_picked_is_an_error_with_its_reason(given, reason):
    with pytest.raises(StationError, match=reason):
        pick_stream(given)
