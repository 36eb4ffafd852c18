"""Other people's files: older codes, several sensors, and files that cannot be picked."""

import csv
import io
from pathlib import Path

import numpy as np
import obspy
import pytest

from shakepick.cli.main import main
from shakepick.edge.messages import parse_time, pick_from_dict
from support.picking import P_S, earthquake, noise
from support.recordings import MIDNIGHT, stream, write
from support.shared import shared_data


@pytest.fixture
def scan(capsys, caplog):
    """Gives the exit status, the P picks, and all that was said."""

    def run(*arguments):
        caplog.clear()
        exit_status = main(["scan", "--format=csv", *map(str, arguments)])
        printed = capsys.readouterr()
        picks = [
            pick_from_dict(
                {name: row[name] for name in ("network", "station", "location", "channel", "phase", "time")}
            )
            for row in csv.DictReader(io.StringIO(printed.out))
        ]
        return exit_status, [pick for pick in picks if pick.phase == "P"], caplog.text + printed.err

    return run


def assert_the_earthquake(picks):
    assert [(pick.time_ns - MIDNIGHT.ns) / 1e9 for pick in picks] == [pytest.approx(P_S, abs=0.1)]


@pytest.mark.parametrize(
    ("codes", "inclinations_deg", "used"),
    [
        (("SBZ", "SBN", "SBE"), None, "SBZ, SBN, SBE"),
        (("S  Z", "S  N", "S  E"), None, "SZ, SN, SE"),
        (("UD2", "NS2", "EW2"), None, "UD2, NS2, EW2"),
        (("U", "N", "E"), None, "U, N, E"),
        (("EH3", "EH1", "EH2"), (0, 90, 90), "EH3, EH1, EH2"),
        (("VERT", "NORTH", "EAST"), (180, 90, 90), "VERT, NORTH, EAST"),
        (("", "", ""), (0, 90, 90), "Z, N, E"),
        (("EHZ", "EHN", "EHE"), (0, 0, 0), "EHZ, EHN, EHE"),
        (("",), None, " (vertical only)"),
    ],
)
def test_older_codes_and_headers(tmp_path, scan, codes, inclinations_deg, used):
    for number, trace in enumerate(stream(earthquake(), channels=codes)):
        if inclinations_deg:
            trace.stats.sac = {"cmpinc": inclinations_deg[number], "cmpaz": 90 * (number == 2)}
        write(trace, tmp_path / f"{number}.sac", "SAC")
    _, picks, said = scan(tmp_path)
    assert_the_earthquake(picks)
    assert f"using {used}\n" in said


@pytest.mark.parametrize(
    ("name", "used"),
    [
        ("gse2/tests/data/loc_STAU20031119011659.z", "using Z"),
        ("seisan/tests/data/9701-30-1048-54S.MVO_21_1", "8 of 8"),
    ],
)
def test_obspys_samples_with_padded_codes(scan, name, used):
    exit_status, _, said = scan(Path(obspy.__file__).parent / "io" / name)
    assert exit_status == 0
    assert used in said


def test_a_channel_is_named_with_its_location(tmp_path, scan):
    traces = stream([noise(60)[0], earthquake()[0]], channels=("EHZ", "EHZ"))
    traces[0].stats.location, traces[1].stats.location = "00", "10"
    _, picks, _ = scan(write(traces, tmp_path / "two"), "--channels=10.EHZ")
    assert_the_earthquake(picks)
    assert picks[0].location == "10"
    assert "has 00.EHZ, 10.EHZ, not the vertical of 20.EHZ" in scan(tmp_path / "two", "--channels=20.EHZ")[2]


@pytest.mark.parametrize(
    ("counts", "channel", "rate_hz", "reason"),
    [
        (noise(9)[0], "LHZ", 1, "the sampling rate of LHZ, 1 Hz, is too low"),
        (np.frombuffer(b"GPS locked", "S1"), "EHZ", 100, "holds text"),
        (np.frombuffer(b"GPS locked", "S1"), "LOG", 0, "holds text"),
    ],
)
def test_the_real_reason_for_a_refusal(tmp_path, scan, counts, channel, rate_hz, reason):
    exit_status, _, said = scan(
        write(stream([counts], channels=[channel], rate_hz=rate_hz), tmp_path / "file")
    )
    assert exit_status == 1
    assert reason in said


def test_the_recordings_of_known_faults(scan):
    expected = shared_data("faults/expected.csv")
    rows = list(csv.DictReader(expected.read_text().splitlines()))
    for name in {row["file"] for row in rows}:
        times_s = [parse_time(row["p_time"]) / 1e9 for row in rows if row["file"] == name]
        assert [pick.time_ns / 1e9 for pick in scan(expected.parent / name)[1]] == pytest.approx(
            times_s, abs=0.05, rel=0
        )
