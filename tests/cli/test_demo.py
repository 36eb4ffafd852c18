import socket
import sys

import pytest

from shakepick.cli.main import main
from support.demo import assert_found_the_earthquake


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
