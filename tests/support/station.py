"""A real station process on loopback, a Shake to feed it, and a subscriber to hear it."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import paho.mqtt.client as mqtt

from shakepick.edge.messages import parse_time
from shakepick.edge.station.state_dir import ask_running_station
from shakepick.models.loader import DEFAULT_MODEL
from support.ports import free_port

# int8 is very slow in the x86 build of tflite-runtime 2.11, the last for Python 3.7.
QUICK_MODEL = DEFAULT_MODEL if sys.version_info >= (3, 8) else "sta-lta"
SHAKEPICK = [sys.executable, "-m", "shakepick.cli"]


def wait_for(condition, what="the condition", timeout_s=60):
    """The condition's first true value. `what` may be a function, called only on failure."""
    deadline_s = time.monotonic() + timeout_s
    while True:
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline_s:
            raise AssertionError(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(0.01)


def patched_shakepick(code):
    """The command, with a fault that `code` plants in it first."""
    return [sys.executable, "-c", f"{code}\nimport sys, shakepick.cli.main as cli\nsys.exit(cli.main())"]


def p_times_s(picks, start_s):
    return [parse_time(pick["time"]) / 1e9 - start_s for pick in picks if pick["phase"] == "P"]


def send_datagrams(payloads, port, per_s=2000, sender=None):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        due_s = time.monotonic()
        for payload in payloads:
            (sender or own).sendto(payload, ("127.0.0.1", port))
            due_s = max(due_s + 1 / per_s, time.monotonic() - 0.02)
            time.sleep(max(due_s - time.monotonic(), 0))


class StationProcess:
    """`shakepick run` with flags from keywords. It can be started again after a kill."""

    def __init__(self, folder, broker_url, command=SHAKEPICK, environment=None, **flags):
        self.port = free_port(socket.SOCK_DGRAM)
        self.state_dir = folder / "state"
        self.log_path = folder / f"station-{self.port}.log"
        settings = {
            "station": "XX.TEST",
            "source": f"udp://127.0.0.1:{self.port}",
            "broker": broker_url,
            "state_dir": self.state_dir,
            "model": "sta-lta",
            **flags,
        }
        self.flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items() if value]
        self.process = None
        self._command = command
        self._environment = {**os.environ, **(environment or {})}
        self._shake = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    @property
    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def start(self):
        starts = self.log.count(": picking ")
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "run", *self.flags], stderr=log, env=self._environment
            )
        try:
            wait_for(
                lambda: self.log.count(": picking ") > starts or self.process.poll() is not None,
                lambda: f"the station to start:\n{self.log}",
                timeout_s=180,
            )
        except AssertionError:
            self.kill()
            raise
        return self

    def send(self, payloads, per_s=2000):
        send_datagrams(payloads, self.port, per_s, self._shake)

    def wait_for_log(self, text, count=1):
        wait_for(lambda: self.log.count(text) >= count, lambda: f"{text!r} in:\n{self.log}")

    def report(self):
        return ask_running_station(self.state_dir, 60)

    def wait_for_idle(self):
        """Until it has picked all that was sent."""
        wait_for(lambda: (self.report()["last_sample_age_s"] or 0) > 0.5, "the station to catch up")

    def memory_mb(self, field="VmHWM"):
        """The peak resident size, or with VmRSS the present one."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024 / 1e6

    def cpu_s(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def stop(self):
        """SIGTERM, and the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self._shake.close()


class Subscriber:
    """Hears every station through plain paho. With a `client_id`, its session outlives a disconnection."""

    def __init__(self, port, client_id="", prepare=None):
        self.messages = []  # arrival time, topic and fields
        self.subscriptions = 0
        client = self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id, not client_id)
        client.on_connect = lambda *_: client.subscribe("shakepick/v1/#", qos=1)
        client.on_subscribe = lambda *_: setattr(self, "subscriptions", self.subscriptions + 1)
        client.on_message = lambda _client, _data, message: self.messages.append(
            (time.time(), message.topic, json.loads(message.payload or b"{}"))
        )
        client.reconnect_delay_set(0.05, 0.2)
        if prepare:
            prepare(client)
        client.connect("127.0.0.1", port)

    @property
    def picks(self):
        return [fields for _, topic, fields in self.messages if topic.endswith("/pick")]

    @property
    def statuses(self):
        return [fields for _, topic, fields in self.messages if topic.endswith("/status")]

    def wait_for_status(self, condition, timeout_s=60):
        """The latest status, once it meets the condition."""

        def latest():
            return next((status for status in self.statuses[-1:] if condition(status)), None)

        return wait_for(latest, lambda: f"another status than {self.statuses[-1:]}", timeout_s)

    def wait_for_picks(self, count=1):
        wait_for(lambda: len(self.picks) >= count, f"{count} picks")
        return self.picks

    def wait_until_offline(self):
        """A station's last message: all of its picks have arrived by then."""
        return self.wait_for_status(lambda status: not status["online"])

    def __enter__(self):
        self._client.loop_start()
        wait_for(lambda: self.subscriptions, "the subscription")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
