"""A station's noise, pick rate, residuals and outages."""

import time
from contextlib import closing

import pytest

from shakepick.central.catalogue import database, history, stations
from shakepick.central.catalogue.history import HOUR_NS
from shakepick.central.history import Recorder
from shakepick.central.web.app import create_app
from shakepick.edge.messages import Status, format_time
from support.networks import network
from support.sequence import DAY_NS, write_sequence

STATIONS = network(2)
MINUTE_NS = HOUR_NS // 60


class Hub:
    def __init__(self, folder, connection):
        connection.execute("PRAGMA synchronous = OFF")
        stations.replace_listed(connection, STATIONS)
        self.connection, self.recorder = connection, Recorder()
        self.start_ns = self.now_ns = time.time_ns() // HOUR_NS * HOUR_NS - DAY_NS
        self.client = create_app(folder, lambda: True).test_client()

    def live(self, minutes, is_heard=True, is_subscribed=True, **fields):
        for _ in range(minutes):
            if is_heard:
                status = Status("XX", "S0", True, **fields)
                stations.note_status(self.connection, status, self.now_ns, is_retained=False)
            self.recorder.turn(self.connection, self.now_ns, is_subscribed)
            self.now_ns += MINUTE_NS

    def history(self, name="xx.s0"):
        return self.client.get(f"/api/v1/stations/{name}/history").json


@pytest.fixture
def hub(tmp_path):
    with closing(database.open_for_writing(tmp_path)) as connection:
        yield Hub(tmp_path, connection)


def test_each_hour_has_its_means(hub):
    hub.live(60, picks_per_hour=4)
    hub.live(30, picks_per_hour=10, noise_counts=100)
    hub.live(30, picks_per_hour=20, noise_counts=300)
    assert hub.history()["hours"] == [
        {"time": format_time(hub.start_ns, 0), "picks_per_hour": 4, "noise_counts": None},
        {"time": format_time(hub.start_ns + HOUR_NS, 0), "picks_per_hour": 15, "noise_counts": 200},
    ]
    assert hub.history("XX.S1") == {"hours": [], "residuals": [], "outages": []}
    assert hub.history("XX.NONE") == {"error": "there is no such station"}


def test_an_outage_runs_from_the_last_word_to_the_next_across_a_restart(hub):
    hub.live(11)
    hub.live(9, is_heard=False)
    outage = {"start": format_time(hub.start_ns + 10 * MINUTE_NS, 0), "reason": "its status is overdue"}
    assert hub.history()["outages"] == [{**outage, "end": None}]
    hub.recorder = Recorder()
    hub.live(10, is_heard=False)
    hub.live(2)
    assert hub.history()["outages"] == [{**outage, "end": format_time(hub.start_ns + 30 * MINUTE_NS, 0)}]


def test_a_locator_that_is_cut_off_blames_no_station(hub):
    hub.live(5)
    hub.live(20, is_heard=False, is_subscribed=False)
    hub.live(1, is_heard=False)
    hub.live(5)
    assert hub.history()["outages"] == []


def test_old_hours_are_dropped(hub):
    history.add_reading(hub.connection, "XX.S0", hub.now_ns - 91 * DAY_NS, 1, 1)
    hub.live(2)
    assert [hour["hour_ns"] for hour in history.hours(hub.connection, "XX.S0", 0)] == [hub.start_ns]


def test_the_residuals_of_a_long_sequence_are_an_even_sample(hub):
    write_sequence(hub.connection, 3000, hub.now_ns, STATIONS, days=20)
    residuals = hub.history()["residuals"]
    assert len(residuals) == pytest.approx(2000, rel=0.05)
    assert sum(each["phase"] == "P" for each in residuals) == pytest.approx(1000, rel=0.05)
    assert int(residuals[1000]["event_id"][1:]) == pytest.approx(1500, rel=0.1)
