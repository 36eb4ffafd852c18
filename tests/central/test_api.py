"""The JSON API, and the health that it reports for each station."""

import time
from contextlib import closing
from dataclasses import replace

import pytest

from shakepick.central.catalogue import database, stations
from shakepick.central.service.intake import Intake
from shakepick.central.web.app import create_app
from shakepick.edge.messages import Status
from shakepick.edge.mqtt.session import Message
from shakepick.edge.station.notices import Notices
from support.central import pick_message, status_message
from support.networks import network, pick_at

(STATION,) = network(1)
HEALTHY = Status("XX", "S0", True, last_sample_age_s=0.2, picks_per_hour=3, clock_synced=True, interval_s=60)


class Hub:
    def __init__(self, folder, connection):
        stations.replace_listed(connection, [STATION])
        self.now_ns = time.time_ns()
        self.client = create_app(folder, lambda: True).test_client()
        self._intake = Intake(connection, [STATION], Notices())

    def hear(self, message, ago_s=0, is_retained=False):
        self._intake.store([Message(*message, is_retained=is_retained)], self.now_ns - ago_s * 10**9)

    def problems(self):
        return {each["id"]: each["problems"] for each in self.client.get("/api/v1/stations").json["stations"]}


@pytest.fixture
def hub(tmp_path):
    with closing(database.open_for_writing(tmp_path)) as connection:
        yield Hub(tmp_path, connection)


@pytest.mark.parametrize(
    ("changes", "ago_s", "problems"),
    [
        ({}, 0, []),
        ({}, 200, ["silent"]),
        ({"interval_s": 600}, 200, []),
        ({"online": False, "clock_synced": False}, 0, ["silent"]),
        ({"last_sample_age_s": 300}, 0, ["silent"]),
        ({"last_sample_age_s": None, "uptime_s": 300}, 0, ["silent"]),
        ({"clock_synced": False, "picks_per_hour": 200}, 0, ["unsynchronised", "noisy"]),
        ({"clock_synced": None, "time_ns": 10**18}, 0, ["unsynchronised"]),
        ({"packet_loss": 0.2, "spool_depth": 500, "cpu_temperature_c": 85}, 0, ["lossy", "backlog", "hot"]),
    ],
)
def test_problems_follow_from_the_status(hub, changes, ago_s, problems):
    assert hub.problems() == {"XX.S0": ["silent"]}
    hub.hear(status_message(replace(HEALTHY, **changes)), ago_s)
    assert hub.problems() == {"XX.S0": problems}


def test_problems_follow_from_the_picks(hub):
    for second in range(40):
        hub.hear(pick_message(pick_at(STATION, "P", -second, hub.now_ns)))
    assert hub.problems() == {"XX.S0": ["noisy"]}
    hub.hear(pick_message(pick_at(STATION, "P", 3 * 86400, hub.now_ns)))
    assert hub.problems() == {"XX.S0": ["unsynchronised", "noisy"]}


def test_an_old_retained_status_is_no_sign_of_life(hub):
    hub.hear(status_message(replace(HEALTHY, time_ns=hub.now_ns - 3600 * 10**9)), is_retained=True)
    assert hub.problems() == {"XX.S0": ["silent"]}


def test_an_empty_status_removes_a_retired_station(hub):
    topic, payload = status_message(replace(HEALTHY, station="OLD"))
    hub.hear((topic, payload))
    assert hub.problems()["XX.OLD"] == ["unlisted"]
    hub.hear((topic, b""))
    assert list(hub.problems()) == ["XX.S0"]


def test_lists_are_newest_first_within_their_limits(hub):
    for second in range(5):
        hub.hear(pick_message(pick_at(STATION, "P", second)))
    picks = hub.client.get("/api/v1/picks?start=2024-02-29&end=2024-02-29T12:00:04Z&limit=2").json["picks"]
    assert [pick["time"][17:19] for pick in picks] == ["03", "02"]


def test_an_unchanged_list_is_not_sent_again(hub):
    tag = hub.client.get("/api/v1/events").headers["ETag"]
    assert hub.client.get("/api/v1/events", headers={"If-None-Match": tag}).status_code == 304


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "events?limit=0", 400),
        ("GET", "events?limit=99999999999999999999", 400),
        ("GET", "events?start=yesterday", 400),
        ("GET", "picks?strat=2024-01-01", 400),
        ("GET", "events/it's-not-there", 404),
        ("POST", "events", 405),
        ("DELETE", "events/x", 405),
    ],
)
def test_refusals_are_json(hub, method, path, status):
    response = hub.client.open(f"/api/v1/{path}", method=method)
    assert response.status_code == status
    assert response.json["error"]
