"""`shakepick export`, each format read back by the library that its users have."""

import io
import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import obspy
import pandas as pd
import pytest
from anssformats.pick import Pick as AnssPick
from obspy.io.quakeml.core import _validate as is_valid_quakeml

from shakepick.central.batch import locate_picks
from shakepick.central.catalogue import database, events
from shakepick.central.exports import nlloc, quakeml
from shakepick.central.locating.settings import Settings
from shakepick.cli.main import main
from shakepick.edge.messages import parse_time
from support.central import check_event_message
from support.networks import ROCK, Earthquake, network, pick_at, place

STATIONS = network(6)
NEW_YEAR_NS = parse_time("2025-01-01T00:00:00Z")
_QUAKE = Earthquake(*place(2, 1), start_ns=NEW_YEAR_NS)
# Its first pick comes 0.4 ms before the year ends.
QUAKE = replace(_QUAKE, time_s=-0.0004 - min(_QUAKE.arrival_s(station, "P") for station in STATIONS))
PICKS = [
    replace(pick, polarity="up", amplitude_counts=250.0, snr_db=20.0)
    for pick in QUAKE.picks(STATIONS, error_s=0)
]
POOR_PICKS = replace(QUAKE, time_s=600).picks(STATIONS[1:], "P")
STRAY = pick_at(STATIONS[0], "S", 300, NEW_YEAR_NS, model="=1+1", probability=None, uncertainty_s=None)


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    with (
        closing(locate_picks([*PICKS, STRAY, *POOR_PICKS], STATIONS, [ROCK], Settings())) as catalogue,
        closing(database.open_for_writing(folder)) as file,
    ):
        file.execute("PRAGMA journal_mode = DELETE")
        catalogue.backup(file)
    return folder


@pytest.fixture
def event(state_dir):
    with database.snapshot(state_dir) as catalogue:
        return next(events.between(catalogue, *database.ALL_TIME_NS))


@pytest.fixture
def export(state_dir, capsys):
    def run(output_format, *flags):
        assert main(["export", "--state-dir", str(state_dir), "--format", output_format, *flags]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("events_at_once", [1, 100])
def test_quakeml(export, event, monkeypatch, events_at_once):
    monkeypatch.setattr(quakeml, "_EVENTS_AT_ONCE", events_at_once)
    document = export("quakeml").encode()
    assert is_valid_quakeml(io.BytesIO(document))
    first, second = obspy.read_events(io.BytesIO(document))
    origin, ours = first.preferred_origin(), event.origin
    assert (origin.time.ns, origin.latitude, origin.longitude) == (
        ours.time_ns,
        ours.latitude,
        ours.longitude,
    )
    assert origin.depth == pytest.approx(1000 * ours.depth_km)
    assert origin.origin_uncertainty.max_horizontal_uncertainty == pytest.approx(
        1000 * ours.horizontal_error_km
    )
    assert origin.quality.azimuthal_gap == ours.azimuthal_gap_deg
    picks = [arrival.pick_id.get_referred_object() for arrival in origin.arrivals]
    assert [(pick.time.ns, pick.phase_hint) for pick in picks] == [
        (pick.time_ns, pick.phase) for pick in PICKS
    ]
    assert "poorly constrained" in second.origins[0].comments[-1].text


def test_an_empty_quakeml_is_valid(export):
    document = export("quakeml", "--start", "2030-01-01").encode()
    assert is_valid_quakeml(io.BytesIO(document))
    assert len(obspy.read_events(io.BytesIO(document), format="QUAKEML")) == 0


def test_event_csv(export, event):
    table = pd.read_csv(io.StringIO(export("csv")), parse_dates=["time"])
    assert table.time[0].value == event.origin.time_ns
    assert (table.id[0], table.latitude[0], table.depth_km[0]) == (
        event.id,
        event.origin.latitude,
        event.origin.depth_km,
    )
    assert list(table.poorly_constrained) == [False, True]


def test_pick_csv(export, event):
    table = pd.read_csv(io.StringIO(export("picks-csv")), parse_dates=["time"])
    assert [time.value for time in table.time[table.event_id == event.id]] == [pick.time_ns for pick in PICKS]
    assert list(table.model[table.event_id.isna()]) == ["'=1+1"]


def test_json_lines(export):
    first, second = map(json.loads, export("jsonl").splitlines())
    check_event_message(first)
    assert len(second["picks"]) == len(POOR_PICKS)


def test_anss_picks(export):
    picks = [AnssPick.model_validate_json(line) for line in export("anss").splitlines()]
    assert [pick.id for pick in picks] == [pick.id for pick in [*PICKS, STRAY, *POOR_PICKS]]
    first, stray = picks[0], picks[len(PICKS)]
    station = next(each for each in STATIONS if each.id.endswith(first.channel.properties.station))
    assert first.time.timestamp() == NEW_YEAR_NS / 1e9
    assert first.channel.geometry.coordinates == [station.longitude, station.latitude, station.elevation_m]
    assert (first.polarity, first.amplitudeInfo.snr, first.analyticsInfo.predictions[0].probability) == (
        "up",
        10,
        0.9,
    )
    assert abs(first.locationInfo.residual) < 0.02
    assert stray.locationInfo is None


def test_nonlinloc_observations(export, event, tmp_path):
    """ObsPy reads such lines as NonLinLoc repeats them in its output, so they go into a sample of that."""
    first, second, rest = export("nlloc").split("\n\n")
    name, *lines = first.splitlines()
    assert (name, len(second.splitlines()), rest) == (f"PUBLIC_ID {event.id}", 1 + len(POOR_PICKS), "")
    sample = Path(obspy.core.util.get_example_file("nlloc.hyp")).read_text().splitlines()
    start, end = (
        next(at for at, line in enumerate(sample) if line.startswith(word)) for word in ("PHASE", "END_PHASE")
    )
    results = sample[start + 1].partition(">")[2]
    sample[start + 1 : end] = [f"{line} >{results}" for line in lines]
    (tmp_path / "ours.hyp").write_text("\n".join(sample))
    picks = obspy.read_events(tmp_path / "ours.hyp", format="NLLOC_HYP")[0].picks
    for theirs, ours in zip(picks, PICKS, strict=True):
        assert abs(theirs.time.ns - ours.time_ns) <= 51_000
        assert (theirs.waveform_id.station_code, theirs.phase_hint) == (ours.station, ours.phase)
        assert (theirs.polarity, theirs.time_errors.uncertainty) == ("positive", 0.05)


def test_nonlinloc_seconds_never_round_to_sixty(event):
    arrival = replace(event.arrivals[0], pick=replace(PICKS[0], time_ns=NEW_YEAR_NS - 40_000))
    text = io.StringIO()
    nlloc.write_observations([replace(event, arrivals=(arrival,))], text)
    assert "20250101 0000  0.0000 GAU" in text.getvalue()


@pytest.mark.parametrize(
    ("arguments", "line_count"),
    [
        (["table"], 3),
        (["csv", "--well-constrained"], 2),
        (["csv", "--start", "2025-01-01"], 2),
        (["csv", "--end", "2024-12-31"], 1),
        (["anss", "--end", "2025-01-01"], 1),
        (["anss", "--well-constrained"], len(PICKS)),
    ],
)
def test_selection(export, arguments, line_count):
    assert len(export(*arguments).splitlines()) == line_count


def test_a_missing_damaged_or_newer_catalogue_is_explained(tmp_path, capsys):
    def error():
        assert main(["export", "--state-dir", str(tmp_path)]) == 1
        return capsys.readouterr().err

    assert "there is no catalogue" in error()
    with closing(database.open_for_writing(tmp_path)) as catalogue:
        catalogue.execute("PRAGMA user_version = 2")
    assert "has format 2" in error()
    (tmp_path / database.FILE_NAME).write_text("not a database " * 100)
    assert "is damaged" in error()
