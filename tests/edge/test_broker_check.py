"""The doctor's check of a broker that has several addresses, or only MQTT 3.1.1."""

import pytest

from shakepick.edge.config import load_config
from shakepick.edge.doctor.checks import check_broker
from shakepick.edge.errors import StationError
from support.link import Link
from support.mosquitto import Mosquitto


def check(*urls):
    return check_broker(load_config(None, {"station": "XX.TEST", "broker": ",".join(urls)}), 10)


def test_one_dead_address_is_a_warning_and_all_are_a_failure(tmp_path, mosquitto):
    dead, also_dead = Mosquitto(tmp_path).url, Mosquitto(tmp_path).url
    finding = check(mosquitto.url, dead)
    assert finding.is_warning and finding.text.startswith(f"{dead}: nothing listens there")
    with pytest.raises(StationError, match=f"{dead}: nothing listens.*{also_dead}: nothing listens"):
        check(dead, also_dead)


@pytest.mark.parametrize(("allowed", "is_warning"), [("XX.TEST", False), ("XX.ELSE", True)])
def test_with_mqtt_311_only_the_return_of_the_probe_passes(tmp_path, allowed, is_warning):
    (tmp_path / "acl").write_text(f"topic readwrite shakepick/v1/{allowed}/#\n")
    broker = Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl")
    with broker, Link(broker.port, mqtt5="refused") as link:
        finding = check(link.url)
    assert finding.is_warning == is_warning
    assert ("a probe did not come back" in finding.text) == is_warning
