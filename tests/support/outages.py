"""A station on a stream of earthquakes while it and its broker are killed, and its link is cut."""

import contextlib
import random
import sqlite3
import threading
import time
from collections import defaultdict
from typing import NamedTuple

from shakepick.edge.messages import parse_time
from shakepick.edge.station.spool_file import SPOOL_NAME, SpoolFile
from support.link import Link
from support.mosquitto import Mosquitto
from support.recordings import MIDNIGHT, shaking, stream
from support.seedlink import SeedLinkServer, in_sending_order
from support.station import StationProcess, Subscriber, wait_for

_EARTHQUAKE_EVERY_S = 40
_EARTHQUAKES_PER_KILL = 3
_LONGEST_LIFE_S = 0.8
# Mosquitto acknowledges from memory, so it must save at each change to outlive a kill.
_BROKER_CONFIG = """allow_anonymous true
persistence true
persistence_location {}/
autosave_on_changes true
autosave_interval 1
max_inflight_messages 0"""
# A witness inside the spool's own transaction, which no kill can part from it.
_WITNESS = """CREATE TABLE made (id TEXT);
CREATE TRIGGER witness AFTER INSERT ON picks BEGIN INSERT INTO made VALUES (new.id); END;"""


class Outcome(NamedTuple):
    station_kills: int
    broker_kills: int
    link_cuts: int
    earthquakes: int
    earthquakes_missed: int
    picks_made: int
    picks_lost: int
    repeats: int
    repeats_with_another_id: int


def run_outages(folder, kills, link_cuts, seed=0, model="sta-lta"):
    p_times_s = [_EARTHQUAKE_EVERY_S * (number + 1) for number in range(_EARTHQUAKES_PER_KILL * kills)]
    counts = shaking(p_times_s[-1] + _EARTHQUAKE_EVERY_S, p_times_s, seed)
    records = in_sending_order(stream(counts))
    dice = random.Random(seed)
    victims = dice.sample(["station", "broker"] * (kills // 2), kills // 2 * 2)
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder, _BROKER_CONFIG.format(folder)))
        subscriber = stack.enter_context(Subscriber(broker.port, "witness"))
        link = stack.enter_context(Link(broker.port, ["half", "ack"] * (link_cuts // 2)))
        server = stack.enter_context(SeedLinkServer())
        station = StationProcess(
            folder, link.url, station="AM.TEST", source=server.url, model=model, status_interval_s=1
        )
        spool = _witnessed_spool(station.state_dir)
        stack.enter_context(station)
        for turn, name in enumerate(victims, 1):
            batch = records[len(server.records) : len(records) * turn // len(victims)]
            feeder = threading.Thread(target=_feed, args=(server, batch))
            feeder.start()
            time.sleep(dice.uniform(0, _LONGEST_LIFE_S))
            victim, subscriptions = (station if name == "station" else broker), subscriber.subscriptions
            victim.kill()
            victim.start()
            wait_for(lambda: victim is station or subscriber.subscriptions > subscriptions)  # noqa: B023
            feeder.join()
        subscriber.messages[:] = [each for each in subscriber.messages if each[1].endswith("/pick")]
        subscriber.wait_for_status(_has_caught_up, timeout_s=60 + 10 * kills)
        station.stop()
        subscriber.wait_until_offline()
    with contextlib.closing(sqlite3.connect(spool)) as database:
        made = {pick_id for (pick_id,) in database.execute("SELECT id FROM made")}
    tally = (victims.count("station"), victims.count("broker"), link_cuts // 2 * 2 - len(link.cuts))
    return Outcome(*tally, *_judge(p_times_s, made, subscriber.picks))


def _witnessed_spool(state_dir):
    state_dir.mkdir()
    SpoolFile(state_dir / SPOOL_NAME).close()
    with contextlib.closing(sqlite3.connect(state_dir / SPOOL_NAME)) as database:
        database.executescript(_WITNESS)
    return state_dir / SPOOL_NAME


def _feed(server, records):
    for record in records:
        server.records.append(record)
        time.sleep(_LONGEST_LIFE_S / len(records))


def _has_caught_up(status):
    return (status["last_sample_age_s"] or 0) > 2 and status["spool_depth"] == 0


def _judge(p_times_s, made, picks):
    times_by_phase = defaultdict(list)
    for pick in {pick["id"]: pick for pick in picks}.values():
        times_by_phase[pick["phase"]].append((parse_time(pick["time"]) - MIDNIGHT.ns) / 1e9)
    missed = sum(all(abs(time_s - p_s) > 0.5 for time_s in times_by_phase["P"]) for p_s in p_times_s)
    renamed = sum(
        later - earlier < 0.5
        for times_s in map(sorted, times_by_phase.values())
        for earlier, later in zip(times_s, times_s[1:])
    )
    heard = {pick["id"] for pick in picks}
    return len(p_times_s), missed, len(made), len(made - heard), len(picks) - len(heard), renamed
