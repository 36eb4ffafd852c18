import socket
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from shakepick.cli.demos.station import running_station
from shakepick.cli.main import main
from shakepick.edge.station import host
from shakepick.firmware_bridge.chunk import Chunk
from shakepick.firmware_bridge.datacast.replay import timed_datagrams
from support.demo import assert_found_the_earthquake
from support.station import Subscriber


def test_the_demo_picks_the_earthquake_through_its_own_broker(tmp_path, capfd):
    pytest.importorskip("amqtt", reason="the embedded broker needs Python 3.10")
    assert main(["demo", "--plot", str(tmp_path / "demo.svg")]) == 0
    assert_found_the_earthquake(capfd.readouterr().out)
    drawing = (tmp_path / "demo.svg").read_text()
    assert all(f"<!-- {text} -->" in drawing for text in ("EHZ", "EHN", "EHE", "probability"))


def test_the_demo_uses_a_given_broker_and_model(mosquitto, tmp_path, monkeypatch, capfd, caplog):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--broker", mosquitto.url, "--model", "performer", "--speed", "30"]) == 0
    assert_found_the_earthquake(capfd.readouterr().out)
    assert "with performer" in caplog.text
    assert (tmp_path / "shakepick-demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_broker_that_is_not_there_is_named(tmp_path, capfd):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"mqtt://127.0.0.1:{unused.getsockname()[1]}"
        assert main(["demo", "--broker", url, "--plot", str(tmp_path / "demo.png")]) == 1
    assert f"{url}: nothing listens there" in capfd.readouterr().err


def test_without_an_embedded_broker_the_fix_is_named(monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "amqtt.broker", None)
    assert main(["demo"]) == 1
    assert "--broker" in capfd.readouterr().err


@pytest.mark.parametrize("flags", [["--no-wait"], ["--network", "--speed", "2"]])
def test_flags_of_the_other_demo_are_refused(flags, capfd):
    assert main(["demo", *flags]) == 1
    assert "--network" in capfd.readouterr().err


def test_a_simulated_station_is_healthy_on_a_hot_host_with_a_loose_clock(mosquitto, monkeypatch):
    monkeypatch.setattr(host, "is_clock_synced", lambda: False)
    monkeypatch.setattr(host, "cpu_temperature_c", lambda: 95.0)
    with Subscriber(mosquitto.port) as subscriber, running_station("XX.SIM", mosquitto.url, "sta-lta") as url:
        chunk = Chunk("XX", "SIM", "00", "EHZ", time.time_ns() - 3 * 10**9, 100, np.arange(300) % 7)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as shake:
            for _, datagram in timed_datagrams([chunk]):
                shake.sendto(datagram, ("127.0.0.1", urlsplit(url).port))
        status = subscriber.wait_for_status(lambda status: status["clock_synced"] is not None)
    assert (status["clock_synced"], status["cpu_temperature_c"]) == (True, None)
