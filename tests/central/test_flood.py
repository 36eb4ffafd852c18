"""The limit on each station's rate of picks."""

import numpy as np

from shakepick.central.batch import locate_picks
from shakepick.central.catalogue import database, events, excess, picks
from shakepick.central.locating.settings import Settings
from support.central import Catalogue, pick_message, publish, running_locator
from support.networks import ROCK, Earthquake, distance_km, network, pick_at, place

STATIONS = network(10)
QUAKE = Earthquake(*place(2, 1), time_s=20)


def flood(stations, seconds, per_s=10):
    random = np.random.default_rng(0)
    return [
        pick_at(station, "P", (step + random.uniform(0, 0.9)) / per_s)
        for step in range(seconds * per_s)
        for station in stations
    ]


def test_locate_sets_the_excess_aside_and_finds_the_earthquake(caplog):
    connection = locate_picks(
        flood(STATIONS[6:], 60) + QUAKE.picks(STATIONS[:6]), STATIONS, [ROCK], Settings()
    )
    (event,) = events.between(connection, *database.ALL_TIME_NS)
    assert distance_km(event.origin, QUAKE) < 1
    assert excess.total(connection) == 4 * (600 - 30)
    assert [each.id for each in STATIONS if f"{each.id} sends over" in caplog.text] == [
        each.id for each in STATIONS[6:]
    ]
    assert "2280 picks in all" in caplog.text
    assert picks.drop_excess(connection, QUAKE.time_ns + 10**12, 10_000) == 2280


def test_a_whole_fleet_in_flood_makes_no_event():
    assert Catalogue(STATIONS).deliver(flood(STATIONS, 120, per_s=3)) == []


def test_a_backlog_that_comes_at_once_is_no_flood():
    backlog = [pick_at(STATIONS[0], "P", 2.5 * step) for step in range(500)]
    assert excess.total(locate_picks(backlog, STATIONS, [ROCK], Settings())) == 0


def test_the_hub_flags_the_stations_and_goes_on(tmp_path, mosquitto, caplog):
    sent = sorted(flood(STATIONS[7:], 30) + QUAKE.picks(STATIONS[:7]), key=lambda pick: pick.time_ns)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        publish(mosquitto.port, map(pick_message, sent))
        (event,) = api.events_after(len(sent))
        assert api.get("summary")["excess_pick_count"] == 3 * 270
        flagged = {
            each["id"]: each["excess_pick_count"]
            for each in api.get("stations")["stations"]
            if "flooding" in each["problems"]
        }
    assert flagged == {station.id: 270 for station in STATIONS[7:]}
    assert distance_km(Earthquake(event["latitude"], event["longitude"]), QUAKE) < 1
    assert "XX.S7 sends over" in caplog.text
