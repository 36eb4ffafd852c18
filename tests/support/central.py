"""The locator under test: as a process, as threads of this one, or as a bare catalogue."""

import contextlib
import json
import re
import subprocess
import urllib.request
from pathlib import Path

import jsonschema
import paho.mqtt.client as mqtt

import shakepick.central
from shakepick.central.catalogue import database, distant, events, picks
from shakepick.central.locating.settings import Settings
from shakepick.central.reviser import Reviser
from shakepick.central.service.config import Config
from shakepick.central.service.locator_service import LocatorService
from shakepick.cli.demos.background import in_background
from shakepick.edge.broker import Broker
from shakepick.edge.messages import encode, pick_to_dict, pick_topic, status_to_dict, status_topic
from support.networks import ROCK, write_inputs
from support.station import SHAKEPICK, StationProcess, wait_for

EVENT_SCHEMA, DISTANT_SCHEMA = (
    json.loads((Path(shakepick.central.__file__).with_name("schemas") / f"{name}.schema.json").read_text())
    for name in ("event", "distant")
)
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def check_event_message(fields):
    jsonschema.validate(fields, EVENT_SCHEMA)
    assert set(fields) == set(EVENT_SCHEMA["properties"])


def check_distant_message(fields):
    jsonschema.validate(fields, DISTANT_SCHEMA)
    assert set(fields) == set(DISTANT_SCHEMA["properties"])


def pick_message(pick):
    return pick_topic(f"{pick.network}.{pick.station}"), encode(pick_to_dict(pick))


def status_message(status):
    return status_topic(f"{status.network}.{status.station}"), encode(status_to_dict(status))


def publish(port, messages, retain=False):
    """Returns once the broker has them all."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    client.loop_start()
    for sent in [client.publish(topic, payload, qos=1, retain=retain) for topic, payload in messages]:
        sent.wait_for_publish(300)
    client.disconnect()
    client.loop_stop()


class Api:
    def __init__(self, url):
        self.url = url

    def get(self, path):
        with _DIRECT.open(f"{self.url}api/v1/{path}", timeout=120) as response:
            return json.load(response)

    @property
    def counts(self):
        return self.get("summary")["counts"]

    def wait_until_connected(self):
        wait_for(lambda: self.get("summary")["broker_connected"], "the locator's subscription")

    def events_after(self, pick_count):
        """The events, once this many picks are stored and located."""

        def is_done():
            summary = self.get("summary")
            return summary["counts"]["picks"] >= pick_count and not summary["pending_pick_count"]

        wait_for(is_done, lambda: f"{pick_count} picks: {self.get('summary')}", 120)
        return self.get("events")["events"]


@contextlib.contextmanager
def running_locator(folder, broker_url, stations, connects=True, **settings):
    """The service on threads of this process, which saves importing it again."""
    config = Config(
        Broker.from_url(broker_url), stations, folder / "central", ("127.0.0.1", 0), [ROCK], **settings
    )
    service = LocatorService(config)
    with in_background(service.run, service.stop, service.ready):
        api = Api(service.url)
        if connects:
            api.wait_until_connected()
        yield api


class LocatorProcess(Api):
    """`shakepick central`. It can be started again after a kill."""

    def __init__(self, folder, broker_url, stations, *flags, environment=None):
        self.state_dir = folder / "central"
        self.log_path = folder / "central.log"
        self._environment = environment
        self._command = [*SHAKEPICK, "central", *write_inputs(folder, stations), "--broker", broker_url]
        self._command += ["--state-dir", str(self.state_dir), "--listen", "0", *flags]

    def start(self):
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._environment)

        def find_url():
            assert self.process.poll() is None, self.log_path.read_text()
            return re.search(r"page is at (\S+)", self.log_path.read_text())

        self.url = wait_for(find_url, self.log_path.read_text, 200)[1]
        self.wait_until_connected()
        return self

    kill = StationProcess.kill
    cpu_s = StationProcess.cpu_s

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Catalogue:
    """The locator and a catalogue in memory, to which picks are delivered a batch at a time."""

    def __init__(self, stations, velocity=(ROCK,), **settings):
        self._reviser = Reviser(stations, velocity, Settings(**settings))
        self.empty()

    def empty(self):
        self.connection = database.open_in_memory()
        return self

    def deliver(self, delivered):
        """Returns the events that changed."""
        for pick in delivered:
            picks.add(self.connection, pick)
        changed = []
        for new_picks in iter(lambda: self._reviser.next_picks(self.connection), []):
            changed += self._reviser.take(self.connection, new_picks)
        return changed

    @property
    def events(self):
        return list(events.between(self.connection, *database.ALL_TIME_NS))

    @property
    def distant(self):
        return list(distant.between(self.connection, *database.ALL_TIME_NS))
