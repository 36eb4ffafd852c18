"""`shakepick locate`, `central --check` and `demo --network`."""

import csv
import io
import json
import re
import socket
import subprocess
import sys

import pytest

from shakepick.central.catalogue import database
from shakepick.cli.main import main
from shakepick.edge.messages import format_time
from support.far import plane_wave
from support.networks import Earthquake, distance_km, network, place, write_inputs
from support.shared import shared_data
from support.station import SHAKEPICK

STATIONS = network(5)
QUAKE = Earthquake(*place(-3, 4))


def write_picks(folder, picks):
    rows = (
        f"{number},{pick.network},{pick.station},{pick.phase},{format_time(pick.time_ns)}\n"
        for number, pick in enumerate(picks)
    )
    (folder / "picks.csv").write_text("event_id,network,station,phase,time\n" + "".join(rows))
    return str(folder / "picks.csv")


def places(text):
    return [
        Earthquake(float(row["latitude"]), float(row["longitude"]))
        for row in csv.DictReader(io.StringIO(text))
    ]


def test_locate_ignores_event_ids_and_names_unlisted_stations(tmp_path, capsys, caplog):
    picks = write_picks(tmp_path, QUAKE.picks(STATIONS))
    assert main(["locate", picks, *write_inputs(tmp_path, STATIONS[:4]), "--format", "csv"]) == 0
    (located,) = places(capsys.readouterr().out)
    assert distance_km(located, QUAKE) < 1
    assert "no coordinates for XX.S4" in caplog.text


def test_locate_lists_distant_arrivals_and_delays(tmp_path, capsys):
    picks = [
        pick
        for hour in range(1, 4)
        for pick in Earthquake(*place(hour, 2), time_s=3600 * hour).picks(STATIONS)
    ]
    files = [
        write_picks(tmp_path, picks + plane_wave(STATIONS, 300, 0.05)),
        *write_inputs(tmp_path, STATIONS),
    ]
    assert main(["locate", *files, "--format", "distant"]) == 0
    assert json.loads(capsys.readouterr().out)["back_azimuth_deg"] == pytest.approx(300, abs=5)
    assert main(["locate", *files, "--format", "delays", "--no-corrections"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(row["event_count"], row["mistimed"]) for row in rows] == [("3", "false")] * 5


def test_locate_and_export_need_no_module_that_windows_lacks(tmp_path):
    flags = write_inputs(tmp_path, STATIONS)
    database.open_for_writing(tmp_path).close()
    commands = [
        ["locate", write_picks(tmp_path, QUAKE.picks(STATIONS)), *flags],
        ["export", "--state-dir", str(tmp_path)],
        ["central", *flags, "--broker", "mqtt://127.0.0.1", "--state-dir", str(tmp_path)],
    ]
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['fcntl', 'termios', 'resource', 'pwd', 'grp']));"
        f"from shakepick.cli.main import main; print([main(each) for each in {commands}])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.endswith("[0, 0, 1]\n"), result.stderr
    assert "1 event from" in result.stderr and "needs Linux" in result.stderr


def test_locate_with_no_picks_writes_a_header(tmp_path, capsys):
    assert (
        main(["locate", write_picks(tmp_path, []), *write_inputs(tmp_path, STATIONS), "--format", "csv"]) == 0
    )
    assert capsys.readouterr().out.startswith("id,time,latitude,longitude,depth_km,")


@pytest.mark.parametrize(
    ("listed", "message"),
    [(STATIONS[:2], "fewer than 3 different places"), (network(9)[5:], "no pick is from a listed")],
)
def test_locate_says_why_it_cannot(tmp_path, capsys, listed, message):
    assert (
        main(["locate", write_picks(tmp_path, QUAKE.picks(STATIONS)), *write_inputs(tmp_path, listed)]) == 1
    )
    assert message in capsys.readouterr().err


def test_locate_on_analysts_picks(capsys):
    folder = shared_data("networks/corinth")
    files = [f"--{name}={folder / name}.csv" for name in ("stations", "velocity")]
    assert main(["locate", str(folder / "picks.csv"), *files, "--format", "csv"]) == 0
    pairs = zip(places(capsys.readouterr().out), places((folder / "events.csv").read_text()), strict=True)
    assert max(distance_km(*pair) for pair in pairs) < 3


def test_central_checks_its_files(tmp_path, capsys):
    flags = write_inputs(tmp_path, STATIONS)
    assert main(["central", "--check", *flags]) == 0
    assert "5 stations at 5 places" in capsys.readouterr().out
    assert main(["central", *flags]) == 1
    assert "give --broker" in capsys.readouterr().err
    (tmp_path / "velocity.csv").write_text("depth_km,vp\n0,fast\n")
    assert main(["central", "--check", *flags]) == 1


def test_central_names_a_port_in_use(tmp_path, capsys, mosquitto, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    flags = [*write_inputs(tmp_path, STATIONS), "--broker", mosquitto.url, "--state-dir", str(tmp_path)]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["central", *flags, "--listen", str(port)]) == 1
    assert f"cannot serve the page on 127.0.0.1:{port}" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--min-picks=3", "--margin-km=nan", "--name=a/b", "--listen=80000"])
def test_bad_flags_are_refused(flag, capsys):
    with pytest.raises(SystemExit):
        main(["central", "--stations=stations.csv", flag])
    assert f"argument {flag.partition('=')[0]}" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["central"], ["locate", "picks.csv"]])
def test_a_missing_extra_is_named(command, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert main([*command, "--stations=stations.csv"]) == 1
    assert "pip install '.[central]'" in capsys.readouterr().err


def test_the_network_demo_locates_its_earthquake():
    result = subprocess.run([*SHAKEPICK, "demo", "--network", "--no-wait"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "SIMULATED" in result.stderr
    assert re.search(r"simulated earthquake is on the page: http://127\.0\.0\.1:\d+/", result.stdout)
    located, true = (
        Earthquake(*map(float, pair)) for pair in re.findall(r"(-41\.\d+) +(17\d\.\d+)", result.stdout)
    )
    assert distance_km(located, true) < 3
    assert re.search(r" ML  caveats\n.* [2-4]\.\d\b[ a-z_]*\n", result.stdout), result.stdout
