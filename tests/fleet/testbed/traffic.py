"""What the test sends over the switch, and what it asks the hosts."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import obspy

from support import recordings

from .cache import run

STATION = "shakepick-station"
CURRENT = "/opt/shakepick/station/current"
P_AFTER_START_S = 4.7  # in ObsPy's example earthquake

_STATE_DIR = "/var/lib/shakepick-station"
_EPISODE_S = 600


class Traffic:
    def __init__(self, fleet):
        self._fleet = fleet
        self._hub = fleet.hosts["hub"]
        self._next_start_s = round(time.time()) - 6 * _EPISODE_S

    def replay_earthquake(self, *names):
        """The same real recording to each station, and later than the last. Returns the time of its P."""
        start = self._start()
        file = earthquake_file(self._fleet.folder, start)
        players = [subprocess.Popen(self._replay(file, name, speed=10)) for name in names]
        assert not any(player.wait() for player in players)
        return start.timestamp + P_AFTER_START_S

    @contextlib.contextmanager
    def noise(self, name):
        traces = recordings.stream(recordings.shaking(_EPISODE_S), start=self._start())
        file = recordings.write(traces, self._fleet.folder / "noise.mseed")
        with subprocess.Popen(self._replay(file, name, speed=1)) as player:
            try:
                yield
            finally:
                player.kill()

    def publish(self, user, password, messages=()):
        ca_file = self._fleet.folder / "ca.crt"
        ca_file.write_text(self._hub.shell("cat /etc/shakepick-broker/ca.crt"))
        request = {"address": self._hub.address, "ca_file": str(ca_file), "user": user, "password": password}
        client = (sys.executable, Path(__file__).with_name("mqtt_client.py"))
        answer = run(*self._fleet.lan.enter, *client, input=json.dumps({**request, "messages": messages}))
        return json.loads(answer.stdout)

    def locator(self, route):
        fetch = "import sys, urllib.request as web; print(web.urlopen(sys.argv[1]).read().decode())"
        return json.loads(self._hub.shell(f"python3 -c '{fetch}' 'http://127.0.0.1:8080/api/v1/{route}'"))

    def _start(self):
        self._next_start_s += _EPISODE_S
        return obspy.UTCDateTime(self._next_start_s - _EPISODE_S)

    def _replay(self, file, name, speed):
        return replay_command(self._fleet.lan, file, self._fleet.hosts[name].address, speed)


def earthquake_file(folder, start):
    traces = obspy.read()
    for trace in traces:
        trace.data = trace.data.round().astype(np.int32)
        trace.stats.starttime = start
    return recordings.write(traces, folder / "earthquake.mseed")


def replay_command(lan, file, address, speed):
    replay = ["-m", "shakepick.cli", "replay", file, "--to", f"udp://{address}:8888", f"--speed={speed}"]
    return [*lan.enter, sys.executable, *replay]


def unit_property(host, name, unit=STATION):
    return host.shell(f"systemctl show --value --property {name} {unit}")


def running_release(host):
    """From the command line of the process itself."""
    command_line = host.shell(f"cat /proc/{unit_property(host, 'MainPID')}/cmdline")
    return Path(command_line.strip("\0").split("\0")[-1]).parent.name


def spooled_ids(host):
    query = 'print(*(row[0] for row in sqlite3.connect(sys.argv[1]).execute("SELECT id FROM picks")))'
    python = f"runuser -u {STATION} -- python3"
    return set(host.shell(f"{python} -c 'import sqlite3, sys; {query}' {_STATE_DIR}/spool.sqlite").split())
