import contextlib
import json
import socket
import sqlite3
import threading
import time

import pytest

from shakepick.cli.main import main
from shakepick.edge.station import host
from support.datacast import earthquake_datagrams
from support.mosquitto import Mosquitto
from support.picking import chunks
from support.ports import free_port
from support.recordings import shaking
from support.seedlink import SeedLinkServer
from support.station import send_datagrams


@pytest.fixture
def doctor(tmp_path, capsys):
    """Runs the command, and returns each check's result and detail as one line."""

    def run(*flags):
        defaults = ["--station=XX.TEST", "--broker=mqtt://127.0.0.1:1", f"--state-dir={tmp_path / 'state'}"]
        exit_status = main(["doctor", "--format=json", *defaults, *flags])
        report = json.loads(capsys.readouterr().out)
        has_failed = any(check["result"] == "failed" for check in report["checks"])
        assert (exit_status, report["ok"]) == (int(has_failed), not has_failed)
        return {check["check"]: f"{check['result']}: {check['detail']}" for check in report["checks"]}

    return run


@contextlib.contextmanager
def casting(payloads):
    """The flag for a port to which the payloads go over and over."""
    port, done = free_port(socket.SOCK_DGRAM), threading.Event()

    def repeated():
        while not done.is_set():
            yield from payloads

    thread = threading.Thread(target=send_datagrams, args=(repeated(), port, 1000))
    thread.start()
    try:
        yield f"--source=udp://127.0.0.1:{port}"
    finally:
        done.set()
        thread.join()


def test_a_healthy_station_passes_and_nothing_is_written(doctor, tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(host, "is_clock_synced", lambda: True)
    with casting(earthquake_datagrams(time.time() - 20, (), 20, channels=("EHZ", "ENZ"))) as source:
        results = doctor(source, f"--broker={mosquitto.url}", "--timeout=60")
    assert list(results) == ["config", "runtime", "spool", "data", "clock", "broker"]
    assert not any(line.startswith("failed") for line in results.values())
    assert " ran on " in results["runtime"]
    assert "samples of EHZ arrive at 100 Hz" in results["data"]
    assert results["broker"].startswith("ok")
    assert not (tmp_path / "state").exists()


def test_every_failure_names_its_fix(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(host, "is_clock_synced", lambda: False)
    (tmp_path / "state").write_text("a file")
    source = f"--source=udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    results = doctor(
        source, f"--broker={Mosquitto(tmp_path).url}", f"--model={tmp_path}/gone.tflite", "--timeout=0.3"
    )
    fixes = {
        "runtime": "give the path of a .tflite file",
        "spool": "set a state_dir",
        "data": "under Settings, Datacast",
        "clock": "ntpq -p",
        "broker": "that the broker is running",
    }
    for check, fix in fixes.items():
        assert results[check].startswith("failed")
        assert fix in results[check]


def test_a_config_file_alone(tmp_path, capsys):
    path = tmp_path / "upload"
    path.write_text('station = "AM.R1234"\nbroker = "mqtts://127.0.0.1"\npassword_file = "not-there-yet"\n')
    assert main(["doctor", "--config-only", "--config", str(path)]) == 0
    assert capsys.readouterr().out.split()[:2] == ["ok", "config"]
    path.write_text(path.read_text() + "p_treshold = 0.5")
    assert main(["doctor", "--config-only", "--config", str(path)]) == 1
    assert "did you mean p_threshold?" in capsys.readouterr().out


def test_a_running_station_is_asked_and_not_disturbed(doctor, station, subscriber):
    flags = [*station.flags, "--only=data,broker"]
    assert "the running station gets no samples" in doctor(*flags, "--timeout=1")["data"]
    station.send(earthquake_datagrams())
    assert doctor(*flags)["data"] == "ok: the running station picks EHZ"
    assert all(status["online"] for status in subscriber.statuses)


def test_old_and_lossy_data_are_a_warning(doctor):
    with casting([each for number, each in enumerate(earthquake_datagrams()) if number % 5]) as source:
        line = doctor(source, "--only=data")["data"]
    assert line.startswith("warning")
    assert "of the samples are lost" in line
    assert "behind this machine's clock" in line


def test_air_pressure_alone_fails(doctor):
    with casting(earthquake_datagrams(channels=("HDF",))) as source:
        assert doctor(source, "--only=data")["data"].startswith("failed: XX.TEST has no vertical")


def test_a_seedlink_servers_refusal_is_passed_on(doctor):
    with SeedLinkServer(fault="error") as server:
        line = doctor(f"--source={server.url}", "--only=data", "--timeout=2")["data"]
    assert "check that it serves this station" in line


def test_a_spool_from_a_later_version_fails(doctor, tmp_path):
    (tmp_path / "state").mkdir()
    with contextlib.closing(sqlite3.connect(tmp_path / "state/spool.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "too new: upgrade shakepick" in doctor("--only=spool")["spool"]


def test_an_acl_that_leaves_the_station_out_is_pointed_out(doctor, tmp_path):
    (tmp_path / "acl").write_text("topic write shakepick/v1/XX.ELSE/#\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        assert "write shakepick/v1/XX.TEST/#" in doctor(f"--broker={broker.url}", "--only=broker")["broker"]


def test_a_dead_channel_is_named_by_doctor_and_in_the_status_until_it_is_mended(doctor, station, subscriber):
    counts = shaking(40)
    counts[1, :2000], counts[2, :2000] = 77, 2**23 - 1
    payloads = [datagram(chunk) for chunk in chunks(counts, start_ns=time.time_ns() - 20 * 10**9)]
    with casting(payloads[:240]) as source:
        sampled = doctor(source, "--only=data")["data"]
    station.send(payloads[:240])
    status = subscriber.wait_for_status(lambda status: len(status["channel_faults"]) == 2)
    assert status["channel_faults"] == [
        {"channel": "00.EHE", "fault": "railed"},
        {"channel": "00.EHN", "fault": "flat"},
    ]
    for line in (sampled, doctor(*station.flags, "--only=data")["data"]):
        assert line.startswith("warning")
        assert "00.EHE is railed" in line and "00.EHN is flat" in line
    station.send(payloads[240:])
    subscriber.wait_for_status(lambda status: not status["channel_faults"] and len(status["channels"]) == 3)


def datagram(chunk):
    return f"{{'{chunk.channel}', {chunk.start_ns / 1e9:.3f}, {', '.join(map(str, chunk.counts))}}}".encode()
