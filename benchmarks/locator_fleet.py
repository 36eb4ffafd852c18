"""`shakepick central` behind Mosquitto, with simulated stations that each make 10 false picks an hour.

First a backlog of false picks alone shows the false events and the speed of catching up. Then, in real time
and with a connection for each station, earthquakes are added. Needs Linux.
"""

import argparse
import math
import os
import resource
import selectors
import statistics
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from shakepick.central.batch import locate_picks
from shakepick.central.catalogue import database, distant
from shakepick.central.catalogue import events as event_table
from shakepick.central.locating.settings import Settings
from shakepick.edge.messages import parse_time
from support.central import LocatorProcess, pick_message, publish
from support.mosquitto import Mosquitto
from support.networks import ROCK, Earthquake, distance_km, false_picks, network, place
from support.station import Subscriber

WIDTH_KM = {5: 40.0, 20: 100.0}  # any other network has a station on every 400 square kilometres
PICK_DELAY_S = {"P": 2.0, "S": 7.0}
EARTHQUAKE_EVERY_S = 30.0
PICKED_WITHIN_KM = 70.0
S_SHARE = 0.4
BACKLOG_PICKS = 30_000


class Fleet:
    """A connection for each station, all served from one thread."""

    def __init__(self, stations, port):
        self._selector = selectors.DefaultSelector()
        self._clients = {}
        for station in stations:
            client = self._clients[station.id] = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, station.id)
            client.connect("127.0.0.1", port, keepalive=3600)
            self._selector.register(client.socket(), selectors.EVENT_READ, client)

    def wait_until(self, time_s):
        while (left_s := time_s - time.time()) > 0:
            for key, _ in self._selector.select(left_s):
                key.data.loop_read()

    def send(self, pick):
        self._clients[f"{pick.network}.{pick.station}"].publish(*pick_message(pick), qos=1)

    def close(self):
        for client in self._clients.values():
            client.disconnect()


class CpuClock(threading.Thread):
    """Notes the locator's CPU time, which depends less than the wall clock on the machine's other work."""

    def __init__(self, locator):
        super().__init__(daemon=True)
        self._locator, self._samples, self._is_done = locator, [], threading.Event()
        self.start()

    def run(self):
        while not self._is_done.wait(0.1):
            self._samples.append((time.time(), self._locator.cpu_s()))

    def close(self):
        self._is_done.set()
        self.join()

    def between_s(self, start_s, end_s):
        return np.ptp(np.interp([start_s, end_s], *np.transpose(self._samples)))


def settle(locator, pick_count):
    """The number of picks stored, once all are located or no more come."""
    stored, changed_s = 0, time.monotonic()
    while True:
        time.sleep(1)
        summary = locator.get("summary")
        if summary["counts"]["picks"] > stored:
            stored, changed_s = summary["counts"]["picks"], time.monotonic()
        if not summary["pending_pick_count"] and (stored >= pick_count or time.monotonic() > changed_s + 60):
            time.sleep(1)  # for the last event's message
            return stored


def first_messages(subscriber):
    """Each event's first message with its time of arrival, by id."""
    return {
        fields["id"]: (at_s, fields)
        for at_s, topic, fields in subscriber.messages[::-1]
        if "/events/" in topic
    }


def run_backlog(locator, broker, stations, hours, start_ns):
    picks = false_picks(stations, 3600 * hours, start_ns=start_ns - round(hours * 3600e9))
    before_s = locator.cpu_s()
    with Subscriber(broker.port) as subscriber:
        publish(broker.port, map(pick_message, picks))
        stored = settle(locator, len(picks))
    events = [fields for _, fields in first_messages(subscriber).values()]
    unmarked = sum(not fields["poorly_constrained"] for fields in events)
    print(
        f"  backlog of {hours:g} h: {len(picks)} picks, {len(picks) - stored} lost, "
        f"{locator.cpu_s() - before_s:.0f} s of CPU; {len(events)} false events, "
        f"{24 * len(events) / hours:.2f} a day, {unmarked} of them not marked as poorly constrained",
        flush=True,
    )


def run_without_broker(stations, hours):
    """A day at a time, which is quick enough to bound a rate."""
    origins, distant_count, before_s = [], 0, time.process_time()
    for day in range(math.ceil(hours / 24)):
        picks = false_picks(stations, 3600 * min(hours - 24 * day, 24), seed=day)
        with closing(locate_picks(picks, stations, [ROCK], Settings())) as catalogue:
            origins += [event.origin for event in event_table.between(catalogue, *database.ALL_TIME_NS)]
            distant_count += distant.count(catalogue)
    print(
        f"  {hours / 24:g} days: {len(origins)} false events, "
        f"{sum(not each.caveats for each in origins)} of them with no caveat; "
        f"{distant_count} false distant arrivals; {time.process_time() - before_s:.0f} s of CPU",
        flush=True,
    )


def simulate(stations, width_km, count, start_ns):
    """Earthquakes inside the network, each with its picks."""
    random = np.random.default_rng(len(stations))
    for number in range(count):
        position = place(*random.uniform(-0.3 * width_km, 0.3 * width_km, 2))
        quake = Earthquake(*position, random.uniform(3, 15), 10 + number * EARTHQUAKE_EVERY_S, start_ns)
        near = [station for station in stations if distance_km(station, quake) < PICKED_WITHIN_KM]
        with_s = [station for station in near if random.random() < S_SHARE]
        yield quake, quake.picks(near, "P", 0.08, number) + quake.picks(with_s, "S", 0.15, count + number)


def run_live(locator, broker, stations, width_km, count):
    def due_s(pick):
        return pick.time_ns / 1e9 + PICK_DELAY_S[pick.phase]

    stored_before, duration_s = locator.counts["picks"], (count + 0.5) * EARTHQUAKE_EVERY_S
    with (
        closing(Fleet(stations, broker.port)) as fleet,
        Subscriber(broker.port) as subscriber,
        closing(CpuClock(locator)) as cpu_clock,
    ):
        start_ns, before_s = time.time_ns(), locator.cpu_s()
        quakes = list(simulate(stations, width_km, count, start_ns))
        picks = false_picks(stations, duration_s, seed=1, start_ns=start_ns)
        picks += [pick for _, own in quakes for pick in own]
        sent_s = {}
        for pick in sorted(picks, key=due_s):
            fleet.wait_until(due_s(pick))
            sent_s[pick.id] = time.time()
            fleet.send(pick)
        fleet.wait_until(time.time() + 1)
        stored = settle(locator, stored_before + len(picks)) - stored_before
    share = (locator.cpu_s() - before_s) / (time.time() - start_ns / 1e9)
    print(f"  live: {len(picks)} picks, {len(picks) - stored} lost, {share:.0%} of a core")
    report_earthquakes(locator, quakes, first_messages(subscriber), sent_s, cpu_clock)


def report_earthquakes(locator, quakes, firsts, sent_s, cpu_clock):
    """No event has fewer than four picks, so the deciding pick is the fourth or a later one."""
    after_last_s, after_fourth_s, work_s, errors_km = [], [], [], []
    events = locator.get("events")["events"]
    for quake, own in quakes:
        for event in events:
            error_km = distance_km(Earthquake(event["latitude"], event["longitude"]), quake)
            if abs(parse_time(event["time"]) - quake.time_ns) < 3e9 and error_km < 30:
                at_s, first = firsts[event["id"]]
                after_last_s.append(at_s - max(sent_s[pick["id"]] for pick in first["picks"]))
                after_fourth_s.append(at_s - sorted(sent_s[pick.id] for pick in own)[3])
                work_s.append(cpu_clock.between_s(at_s - after_fourth_s[-1], at_s))
                errors_km.append(error_km)
                break
    print(
        f"  {len(errors_km)} of {len(quakes)} earthquakes found; {len(firsts) - len(errors_km)} other events"
    )
    for label, values in (
        ("s to the first location from the last of its picks", after_last_s),
        ("s to the first location from the earthquake's fourth pick", after_fourth_s),
        ("s of the locator's CPU time in that span", work_s),
        ("km of epicentre error in the end", errors_km),
    ):
        print(f"  median {statistics.median(values):.2f}, worst {max(values):.2f} {label}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[5, 20, 1000], help="(default: 5 20 1000)")
    parser.add_argument("--hours", type=float, help=f"of the backlog (default: about {BACKLOG_PICKS} picks)")
    parser.add_argument("--earthquakes", type=int, default=10)
    parser.add_argument("--no-broker", action="store_true", help="only count false events, as `locate` would")
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    for size in args.sizes:
        width_km = WIDTH_KM.get(size, 2 * math.sqrt(400 * size / math.pi))
        stations = network(size, width_km)
        print(f"{size} stations, {width_km:.0f} km across; load average {os.getloadavg()[0]:.1f}", flush=True)
        hours = args.hours or BACKLOG_PICKS / (10 * size)
        if args.no_broker:
            run_without_broker(stations, hours)
            continue
        with (
            tempfile.TemporaryDirectory() as folder,
            Mosquitto(Path(folder), "allow_anonymous true\nmax_queued_messages 0") as broker,
            LocatorProcess(Path(folder), broker.url, stations) as locator,
        ):
            run_backlog(locator, broker, stations, hours, time.time_ns())
            if args.earthquakes:
                run_live(locator, broker, stations, width_km, args.earthquakes)


if __name__ == "__main__":
    main()
