"""The station's manual says what the code does."""

import re
import subprocess
import sys

from paho.mqtt import publish

from shakepick.edge.config import TYPE_BY_KEY, load_config
from shakepick.edge.messages import PICK_FIELDS, Status, encode, pick_to_dict, status_to_dict
from shakepick.firmware_bridge.sources import create_source
from support.shared import CHECKOUT
from support.spooling import picks


def section(name, heading):
    page = (CHECKOUT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    return page.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def example(text, language):
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


def keys_in_first_column(text):
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|[^|]*", text, re.MULTILINE))))


def test_the_ten_line_subscriber(mosquitto):
    program = example(section("messages", "Subscribing"), "python")
    assert len(program.splitlines()) <= 10
    payload = encode(pick_to_dict(*picks(0)))
    publish.single("shakepick/v1/XX.TEST/pick", payload, 1, True, "127.0.0.1", mosquitto.port)
    command = [sys.executable, "-c", program.replace("1883", str(mosquitto.port))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert subscriber.stdout.readline() == "TEST P 2023-11-14T22:13:20.000000Z\n"
        finally:
            subscriber.kill()


def test_every_key_is_documented():
    assert keys_in_first_column(section("station", "Settings")) == set(TYPE_BY_KEY)
    assert keys_in_first_column(section("messages", "Pick")) == set(PICK_FIELDS)
    assert keys_in_first_column(section("messages", "Status")) == set(status_to_dict(Status("XX", "A", True)))


def test_the_examples_are_valid(tmp_path):
    (tmp_path / "station.toml").write_text(example(section("station", "Settings"), "toml"))
    assert load_config(tmp_path / "station.toml", {}).broker.tls
    urls = re.findall(r"`(\w+://[^`]+)`", section("station", "Devices"))
    assert {type(create_source(url, "XX", "A", print)).__name__ for url in urls} == {
        "DatacastSource",
        "SeedLinkSource",
        "SerialSource",
    }
