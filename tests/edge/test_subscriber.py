import contextlib
import json
import subprocess
import threading

import pytest
from paho.mqtt import publish

from shakepick.edge.broker import Broker
from shakepick.edge.errors import StationError
from shakepick.edge.messages import encode, pick_to_dict
from shakepick.edge.mqtt.subscriber import PickSubscriber
from support.mosquitto import Mosquitto
from support.spooling import picks
from support.station import patched_shakepick, wait_for

TOPIC = "shakepick/v1/XX.TEST/pick"
FIRST, SECOND = (encode(pick_to_dict(pick)) for pick in picks(1, 2))


@contextlib.contextmanager
def listening(broker):
    heard = []
    subscriber = PickSubscriber(Broker.from_url(broker.url), heard.append)
    thread = threading.Thread(target=subscriber.run)
    thread.start()
    try:
        assert subscriber.subscribed.wait(60)
        yield heard
    finally:
        subscriber.stop()
        thread.join()


def test_each_pick_is_heard_once_and_junk_is_passed_over(mosquitto):
    messages = [(TOPIC, b"\xff"), ("shakepick/v1/XX.ELSE/pick", SECOND), (TOPIC, FIRST), (TOPIC, FIRST)]
    with listening(mosquitto) as heard:
        publish.multiple([(*each, 1) for each in [*messages, (TOPIC, SECOND)]], "127.0.0.1", mosquitto.port)
        wait_for(lambda: len(heard) >= 2)
    assert heard == picks(1, 2)


def test_it_outlives_a_restart_of_the_broker(mosquitto):
    with listening(mosquitto) as heard:
        mosquitto.kill()
        mosquitto.start()
        publish.single(TOPIC, FIRST, 1, retain=True, hostname="127.0.0.1", port=mosquitto.port)
        assert wait_for(lambda: heard) == picks(1)


def test_listen_needs_nothing_that_windows_lacks(mosquitto):
    as_on_windows = (
        "import ctypes, select, signal, socket, subprocess, sys, uuid\n"
        "sys.modules.update(dict.fromkeys(['fcntl', 'termios', 'resource', 'pwd', 'grp']))\n"
        "del socket.AF_UNIX, signal.SIGHUP, select.poll, ctypes.CDLL"
    )
    publish.single(TOPIC, FIRST, 1, retain=True, hostname="127.0.0.1", port=mosquitto.port)
    command = [*patched_shakepick(as_on_windows), "listen", "--format=jsonl", "--broker", mosquitto.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as listener:
        try:
            assert json.loads(listener.stdout.readline()) == json.loads(FIRST)
        finally:
            listener.kill()


def test_no_broker_at_the_start_is_an_error(tmp_path):
    with pytest.raises(StationError, match="nothing listens there"):
        PickSubscriber(Broker.from_url(Mosquitto(tmp_path).url), print).run()
