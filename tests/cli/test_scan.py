import csv
import io
import json
import logging
import subprocess
import sys
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import obspy
import pytest

from shakepick.cli.main import main
from shakepick.edge.scanning import task
from shakepick.models.loader import load_model
from support.recordings import MIDNIGHT, shaking, stream, write, write_sds
from support.shared import shared_data

P_TIMES_S = (60, 198.5, 320)  # the second one's S is after midnight
START = MIDNIGHT - 200
TRACES = stream(shaking(400, P_TIMES_S), start=START)


@pytest.fixture
def scan(capfd, caplog):
    """Runs the command, and gives its output. The baseline is the one model whose picks never change."""
    caplog.set_level(logging.INFO)

    def run(*arguments, output_format="csv", status=0):
        command = ["scan", "--model", "sta-lta", "--format", output_format, *map(str, arguments)]
        assert main(command) == status
        output, errors = capfd.readouterr()
        return (
            errors
            if status
            else list(csv.DictReader(io.StringIO(output)))
            if output_format == "csv"
            else output
        )

    return run


@pytest.fixture
def recording(tmp_path):
    return write(TRACES, tmp_path / "whole.mseed")


def p_times_s(picks):
    return [obspy.UTCDateTime(pick["time"]) - START for pick in picks if pick["phase"] == "P"]


def test_the_default_model_finds_a_real_p_on_a_shake_and_in_its_datacast(capfd):
    for name in ("rs4d-local-1.mseed", "rs4d-local-1.datacast.txt"):
        assert main(["scan", "--format", "jsonl", str(shared_data(f"shake/{name}"))]) == 0
        picks = map(json.loads, capfd.readouterr().out.splitlines())
        times = [obspy.UTCDateTime(pick["time"]) for pick in picks if pick["phase"] == "P"]
        assert min(abs(time - obspy.UTCDateTime("2020-01-30T08:27:38.51")) for time in times) < 0.3


def test_picks_do_not_depend_on_how_the_data_are_filed(scan, recording, tmp_path):
    expected = scan(recording)
    assert p_times_s(expected) == pytest.approx(P_TIMES_S, abs=0.1)
    for number, first_s in enumerate(np.arange(0, 400, 60.25)):
        for trace in TRACES.slice(START + first_s, START + first_s + 70):  # they overlap
            write(trace, tmp_path / "sac" / f"{9 - number}{trace.id}", "SAC")
    assert scan(write_sds(TRACES, tmp_path / "sds")) == expected
    assert scan(tmp_path / "sac" / "*") == expected


def test_start_and_end_keep_a_pick_that_lies_just_inside(scan, recording):
    everything = scan(recording)
    assert scan(recording, "--start", START + 198, "--end", "2024-02-29") == everything[2:3]
    assert scan(recording, "--start", "2024-02-29T01:00+01:00") == everything[3:]


def test_every_format_holds_the_same_picks(scan, recording):
    rows = scan(recording)
    times = [row["time"] for row in rows]
    assert [json.loads(line)["time"] for line in scan(recording, output_format="jsonl").splitlines()] == times
    table = scan(recording, output_format="table").splitlines()[1:]
    assert [line[:23] for line in table] == [time[:23] for time in times]
    (event,) = catalogue = obspy.read_events(io.BytesIO(scan(recording, output_format="quakeml").encode()))
    assert [(str(pick.time), pick.phase_hint) for pick in event.picks] == [
        (r["time"], r["phase"]) for r in rows
    ]
    catalogue.write(io.BytesIO(), "QUAKEML", validate=True)


def test_jobs_share_out_stations_and_one_stations_hours_without_changing_a_pick(scan, tmp_path):
    counts = shaking(6.2 * 3600, [1000, 3.1 * 3600 - 1.5, 20_000])[:1]
    write(stream(counts, "LONG") + TRACES, tmp_path / "two.mseed")
    expected = scan(tmp_path)
    assert [pick["station"] for pick in expected if pick["phase"] == "P"] == ["LONG"] * 3 + ["TEST"] * 3
    assert scan(tmp_path, "--jobs", 2) == expected


def test_a_bad_file_and_a_bad_station_are_named_and_the_rest_are_picked(scan, recording, tmp_path, caplog):
    expected = scan(recording)
    (tmp_path / "broken.mseed").write_bytes(b"\x01\x02" * 999)
    boom = write(stream(shaking(60), "BOOM", channels=["HDF"]), tmp_path / "boom.mseed")
    assert scan(tmp_path) == expected
    assert "broken.mseed" in caplog.text and "AM.BOOM has no vertical" in caplog.text
    assert "no station could be picked" in scan(boom, status=1)


def test_a_sensor_that_replaces_a_better_one_after_a_break_is_picked(scan, tmp_path, caplog):
    counts = shaking(40, [20])
    write(stream(counts, start=START), tmp_path / "first.mseed")
    write(stream(counts, start=START + 7200, channels="ZNE"), tmp_path / "later.mseed")
    assert p_times_s(scan(tmp_path)) == pytest.approx([20, 7220], abs=0.1)
    assert "using Z, N, E" in caplog.text and "in 80 s of data" in caplog.text


def test_no_picks_is_a_success_with_a_reason(scan, tmp_path, caplog):
    assert scan(write(stream(shaking(60)), tmp_path / "quiet.mseed")) == []
    assert "no picks in 60 s of data" in caplog.text


def test_thresholds_and_channels_reach_the_picker(scan, recording, caplog):
    assert p_times_s(scan(recording, "--p-threshold", 1)) == []
    assert {pick["channel"] for pick in scan(recording, "--channels", "ehz")} == {"EHZ"}


def test_a_distance_reaches_the_picker_of_a_model_that_takes_one(scan, recording, tmp_path, monkeypatch):
    card = tmp_path / "with-distance.json"
    card.write_text(replace(load_model("sta-lta").card, options={"distance": "before"}).to_json())
    picker = Mock(wraps=task.Picker)
    monkeypatch.setattr(task, "Picker", picker)
    scan(recording, "--model", card, "--distance-km", 80)
    assert picker.call_args[1]["distance_km"] == 80


def test_a_station_with_many_gaps_has_a_short_log(scan, tmp_path, caplog):
    parts = [TRACES[:1].slice(START + first_s, START + first_s + 8) for first_s in range(0, 400, 20)]
    scan(write(sum(parts, obspy.Stream()), tmp_path / "gaps.mseed"))
    assert len(caplog.records) < 12
    assert "more like this" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--start", "2025-01-01"], "between --start and --end"),
        (["--start", "2024-03-01", "--end", "2024-02-01"], "--start must be before --end"),
        (["--distance-km", "80"], "sta-lta takes no distance"),
        (["--plot", "plot.docx"], ".png"),
        (["--plot", "no/such/folder/plot.png"], "does not exist"),
    ],
)
def test_mistakes_are_explained(scan, recording, arguments, message):
    assert message in scan(recording, *arguments, status=1)


@pytest.mark.parametrize("flag", ["--jobs=0", "--p-threshold=nan", "--s-threshold=50", "--end=yesterday"])
def test_bad_flags_are_refused(recording, flag, capfd):
    with pytest.raises(SystemExit):
        main(["scan", flag, str(recording)])
    assert flag.split("=")[0] in capfd.readouterr().err.splitlines()[-1]


def test_the_plot_shows_both_phases(scan, recording, tmp_path):
    scan(recording, "--plot", tmp_path / "plot.svg")
    drawing = (tmp_path / "plot.svg").read_text()
    assert all(f"<!-- {text} -->" in drawing for text in ("EHZ", "EHN", "EHE", "P", "S", "probability"))


def test_recordings_days_apart_each_get_their_own_time_axis(scan, tmp_path):
    for day in (0, 3):
        write(stream(shaking(40, [20]), start=MIDNIGHT + day * 86400), tmp_path / "events" / f"{day}.mseed")
    scan(tmp_path / "events", "--plot", tmp_path / "plot.svg")
    drawing = (tmp_path / "plot.svg").read_text()
    assert all(f"from {day}T00:00:00Z: 2 picks" in drawing for day in ("2024-02-29", "2024-03-03"))


def test_a_scan_imports_nothing_heavy(tmp_path):
    recording = write(stream(shaking(5)), tmp_path / "short.mseed")
    program = "import sys; from shakepick.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", program, "scan", str(recording)], text=True
    ).split()
    assert "obspy" in modules
    assert not {"scipy.signal", "matplotlib.figure", "tensorflow"} & set(modules)
