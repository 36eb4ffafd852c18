"""From the spool to a real broker."""

import contextlib
import logging
import signal
import subprocess

import pytest

from shakepick.edge.broker import Broker
from shakepick.edge.errors import StationError
from shakepick.edge.messages import Status
from shakepick.edge.mqtt import delivery
from shakepick.edge.mqtt.publisher import Publisher
from shakepick.edge.station.notices import Notices
from support.certificates import create_ca, issue
from support.link import Link
from support.mosquitto import Mosquitto
from support.spooling import ids, open_spool, picks
from support.station import Subscriber, wait_for

PASSWORD = "s3cret wörd"


@pytest.fixture
def spool(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    with open_spool(tmp_path) as opened:
        opened.add(picks(1, 2, 3))
        yield opened


@pytest.fixture
def publish(spool):
    """Starts a publisher, which runs until the test ends."""
    with contextlib.ExitStack() as stack:

        def start(url, **settings):
            status = Status("XX", "TEST", True, interval_s=60)
            publisher = Publisher(Broker.from_url(url, **settings), spool, lambda: status, Notices())
            stack.callback(publisher.finish, 0.1)
            publisher.start()
            return publisher

        yield start


@pytest.fixture
def wait_for_log(caplog):
    return lambda text: wait_for(lambda: text in caplog.text, lambda: f"{text!r} in {caplog.text}")


def wait_until_empty(spool):
    wait_for(lambda: spool.depth == 0, "an empty spool")


def heard_ids(subscriber, count):
    return [pick["id"] for pick in subscriber.wait_for_picks(count)]


def test_a_backlog_arrives_in_order(spool, publish, mosquitto):
    spool.add(picks(*range(4, 301)))
    with Subscriber(mosquitto.port) as subscriber:
        publish(mosquitto.url)
        assert heard_ids(subscriber, 300) == ids(*range(1, 301))
    wait_until_empty(spool)


@pytest.mark.parametrize(("cut", "deliveries"), [("half", 1), ("ack", 2)])
def test_a_link_cut_in_mid_publish(spool, publish, mosquitto, cut, deliveries):
    spool.remove(ids(2, 3))
    with Subscriber(mosquitto.port) as subscriber, Link(mosquitto.port, [cut]) as link:
        publish(link.url)
        wait_until_empty(spool)
        assert heard_ids(subscriber, deliveries) == ids(1) * deliveries
    assert not link.cuts
    assert subscriber.picks[0] == subscriber.picks[-1]


def test_a_link_that_goes_dead_without_closing(spool, publish, mosquitto, wait_for_log, monkeypatch):
    monkeypatch.setattr(delivery, "_ACK_TIMEOUT_S", 0.5)
    with Link(mosquitto.port) as link:
        publisher = publish(link.url)
        wait_until_empty(spool)
        link.is_dead = True
        spool.add(picks(4))
        publisher.wake()
        wait_for_log("acknowledged nothing")
        assert spool.depth == 1
        link.is_dead = False
        wait_until_empty(spool)


def test_a_refused_pick_is_kept_until_the_acl_allows_it(tmp_path, spool, publish, wait_for_log):
    acl = tmp_path / "acl"
    acl.write_text("topic write shakepick/v1/XX.ELSE/#\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}") as broker:
        publish(broker.url)
        wait_for_log("refuses shakepick/v1/XX.TEST/pick (Not authorized)")
        assert spool.depth == 3
        acl.write_text("topic write shakepick/v1/XX.TEST/#\n")
        broker.process.send_signal(signal.SIGHUP)
        wait_until_empty(spool)


@pytest.mark.parametrize("mqtt5", ["refused", "dropped"])
def test_an_old_broker_gets_mqtt_311(publish, mosquitto, wait_for_log, mqtt5):
    with Subscriber(mosquitto.port) as subscriber, Link(mosquitto.port, mqtt5=mqtt5) as link:
        publish(link.url)
        assert heard_ids(subscriber, 3) == ids(1, 2, 3)
    wait_for_log("with MQTT 3.1.1, which cannot report a refused pick")


def test_the_next_address_is_tried_when_one_is_down(tmp_path, spool, publish, mosquitto, wait_for_log):
    publish(f"{Mosquitto(tmp_path).url},{mosquitto.url}")
    wait_until_empty(spool)
    wait_for_log(f"connected to {mosquitto.url} ")
    assert " as shakepick-XX.TEST " in mosquitto.log.read_text()  # the id that an ACL may name


def test_an_address_that_accepts_but_fails_is_left(spool, publish, mosquitto):
    with Link(mosquitto.port, ["half"] * 1000) as link:
        publish(f"{link.url},{mosquitto.url}")
        wait_until_empty(spool)
    assert len(link.cuts) == 999


def test_when_every_address_fails_each_is_named(tmp_path, publish, wait_for_log):
    first, second = Mosquitto(tmp_path), Mosquitto(tmp_path)
    publish(f"{first.url},{second.url}")
    wait_for_log(f"at 127.0.0.1:{first.port}, 127.0.0.1:{second.port} nothing listens there")


@pytest.mark.parametrize("mqtt5", [None, "refused"])
def test_two_stations_with_one_code_are_told_so(publish, mosquitto, wait_for_log, mqtt5):
    with Link(mosquitto.port, mqtt5=mqtt5) as link:
        publish(link.url)
        publish(link.url)
        wait_for_log("give each station its own code")


def test_restarts_of_the_broker_are_not_blamed_on_a_rival(publish, mosquitto, caplog):
    publisher = publish(mosquitto.url)
    for restart in range(1, 4):
        wait_for(lambda: publisher.is_connected)
        mosquitto.kill()
        wait_for(lambda count=restart: caplog.text.count("nothing listens there") >= count)
        mosquitto.start()
    assert "its own code" not in caplog.text


def test_nodes_that_restart_in_turn_are_not_blamed_on_a_rival(tmp_path, publish, wait_for_log, caplog):
    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(Mosquitto(tmp_path)) for _ in range(3)]
        publish(",".join(node.url for node in nodes))
        for node in nodes:
            wait_for_log(f"connected to {node.url} ")
            node.kill()
            wait_for_log(f"broker {node.url}: ")
    assert "its own code" not in caplog.text


def test_a_password_is_read_afresh_and_never_logged(tmp_path, spool, publish, wait_for_log, caplog):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "XX.TEST", PASSWORD], check=True)
    password_file = tmp_path / "password"
    password_file.write_text("s3cret but wrong\n")
    with Mosquitto(tmp_path, f"password_file {tmp_path}/users") as broker:
        publish(broker.url.replace("//", "//XX.TEST:s3cret@"), password_file=password_file)
        wait_for_log("check username, password_file")
        password_file.write_bytes(f"{PASSWORD} \r\n\r\n".encode("utf-8-sig"))  # as Notepad saves it
        wait_until_empty(spool)
    assert "s3cret" not in caplog.text


@pytest.fixture
def ca(tmp_path):
    return create_ca(tmp_path)


@contextlib.contextmanager
def tls_broker(ca, more="allow_anonymous true"):
    certificate, key = issue(ca, "broker")
    with Mosquitto(ca[0].parent, f"cafile {ca[0]}\ncertfile {certificate}\nkeyfile {key}\n{more}") as broker:
        yield broker.url.replace("mqtt:", "mqtts:")


def test_tls_with_a_private_ca(spool, publish, ca):
    spool.add(picks(*range(4, 100)))
    with tls_broker(ca) as url:
        publish(url, ca_file=ca[0])
        wait_until_empty(spool)


def test_a_client_certificate(spool, publish, ca, wait_for_log):
    certificate, key = issue(ca, "XX.TEST")
    with tls_broker(ca, "require_certificate true\nuse_identity_as_username true") as url:
        publish(url, ca_file=ca[0])
        wait_for_log("client certificate")
        assert spool.depth == 3
        publish(url, ca_file=ca[0], cert_file=certificate, key_file=key)
        wait_until_empty(spool)


@pytest.mark.parametrize("fault", ["other CA", "other name", "no TLS"])
def test_a_wrong_tls_setting_sends_nothing_and_says_why(tmp_path, spool, publish, ca, wait_for_log, fault):
    with tls_broker(ca) as url:
        if fault == "other CA":
            publish(url, ca_file=create_ca(tmp_path, "other")[0])
        elif fault == "other name":
            publish(url.replace("127.0.0.1", "localhost"), ca_file=ca[0])
        else:
            publish(url.replace("mqtts:", "mqtt:"))
        wait_for_log("whether it needs mqtts://" if fault == "no TLS" else "its certificate is not trusted")
    assert spool.depth == 3


@pytest.mark.parametrize(
    ("setting", "problem"),
    [("ca_file", "CA file"), ("cert_file", "client certificate"), ("password_file", "on one line")],
)
def test_an_unusable_file_is_an_error_at_the_start(tmp_path, publish, setting, problem):
    (tmp_path / "file").write_text("s3cret\nand more\n")
    with pytest.raises(StationError, match=problem) as caught:
        publish("mqtts://127.0.0.1:1", username="me", **{setting: tmp_path / "file"})
    assert "s3cret" not in str(caught.value)
