"""What the station tells systemd and its subscribers of its own state, and how it fails."""

import contextlib
import socket

import pytest

from shakepick.edge.version import VERSION
from support.datacast import START_S, earthquake_datagrams
from support.schemas import check_schema
from support.station import StationProcess, Subscriber, p_times_s, patched_shakepick, wait_for


@pytest.fixture
def systemd(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # an abstract name, as a path may be too long
        listener.settimeout(60)
        name = "@" + listener.getsockname()[1:].decode()
        yield listener, {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "400000"}


def test_the_status_is_retained_and_the_will_replaces_it(tmp_path, mosquitto, subscriber):
    with StationProcess(tmp_path, mosquitto.url, status_interval_s=1) as station:
        payloads = earthquake_datagrams(p_times_s=[35], duration_s=50)
        kept = [payload for number, payload in enumerate(payloads) if number % 20 != 10]
        station.send(kept[:100])
        quiet = subscriber.wait_for_status(lambda status: status["noise_counts"])
        station.send(kept[100:])
        subscriber.wait_for_status(lambda now: now["picks_per_hour"] and now["last_sample_age_s"] > 1)
        with Subscriber(mosquitto.port) as latecomer:
            status = wait_for(lambda: latecomer.statuses)[0]
    assert status["online"]
    assert (status["version"], status["model"], status["channels"]) == (VERSION, "sta-lta", ["EHZ"])
    assert status["packet_loss"] == pytest.approx(0.05, abs=0.005)
    assert 5 < quiet["noise_counts"] < 40
    assert (status["picks_per_hour"], status["spool_depth"]) == (len(subscriber.picks), 0)
    assert status["clock_synced"] is None  # old data were not dated by this machine's present clock
    subscriber.wait_until_offline()
    with Subscriber(mosquitto.port) as latecomer:
        will = latecomer.wait_until_offline()
    assert will["time"] is None
    check_schema("status", will)


def test_sigterm_flushes_the_picker_and_tells_systemd(tmp_path, mosquitto, subscriber, systemd):
    listener, environment = systemd
    with StationProcess(tmp_path, mosquitto.url, environment=environment) as station:
        assert listener.recv(100) == b"READY=1"
        wait_for(lambda: listener.recv(100) == b"WATCHDOG=1")
        station.send(earthquake_datagrams(duration_s=21.5))
        station.process.terminate()
        wait_for(lambda: listener.recv(100) == b"STOPPING=1")
        assert station.process.wait(60) == 0
    assert subscriber.wait_until_offline()["time"] is not None
    assert p_times_s(subscriber.picks, START_S) == pytest.approx([20], abs=0.05)


def test_the_watchdog_starves_when_the_loop_hangs(tmp_path, mosquitto, systemd):
    listener, environment = systemd
    command = patched_shakepick(
        "import os, time, shakepick.edge.picker as picker\n"
        "picker.Picker.feed = lambda *_: (os.write(2, b'hanging'), time.sleep(300))"
    )
    with StationProcess(tmp_path, mosquitto.url, command, environment) as station:
        wait_for(lambda: listener.recv(100) == b"WATCHDOG=1")
        station.send(earthquake_datagrams(duration_s=1, p_times_s=()))
        station.wait_for_log("hanging")
        listener.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while listener.recv(100):
                pass
        listener.settimeout(1)
        with pytest.raises(socket.timeout):
            listener.recv(100)


def test_a_slow_picker_is_not_taken_for_a_silent_source(tmp_path, mosquitto):
    command = patched_shakepick(
        "import time, shakepick.edge.picker as picker, shakepick.firmware_bridge.datacast.source as source\n"
        "feed, pauses_s, source.DatacastSource.silence_s = picker.Picker.feed, [2], 1\n"
        "picker.Picker.feed = lambda *both: time.sleep(pauses_s.pop() if pauses_s else 0) or feed(*both)\n"
        "picker.Picker.flush = lambda _: exit('flushed')"
    )
    with StationProcess(tmp_path, mosquitto.url, command) as station:
        station.send(earthquake_datagrams())
        station.wait_for_log("flushed")
    assert "P pick" in station.log


def test_the_process_exits_when_its_mqtt_thread_dies(tmp_path, mosquitto, subscriber):
    command = patched_shakepick(
        "import shakepick.edge.mqtt.delivery as delivery\ndelivery.Delivery.send_picks = lambda _: 1 / 0"
    )
    with StationProcess(tmp_path, mosquitto.url, command) as station:
        assert station.process.wait(60) == 1
    assert "the MQTT thread died" in station.log
    subscriber.wait_until_offline()


@pytest.mark.parametrize(
    ("numpy_version", "fix"),
    [("2.1.0", "pip install 'numpy<2'"), ("1.21.4", "2.13.0 on Bullseye")],
    ids=["numpy 2", "does not import"],
)
def test_a_broken_runtime_stops_the_station_with_the_fix(tmp_path, mosquitto, numpy_version, fix):
    package = tmp_path / "site/tflite_runtime"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("raise ImportError('version GLIBC_2.34 not found')")
    command = patched_shakepick(
        f"import sys, numpy\nnumpy.__version__ = {numpy_version!r}\nsys.modules['ai_edge_litert'] = None"
    )
    environment = {"PYTHONPATH": str(package.parent)}
    with StationProcess(tmp_path, mosquitto.url, command, environment, model="performer") as station:
        assert station.process.wait(60) == 1
    assert fix in station.log
    assert "Traceback" not in station.log
