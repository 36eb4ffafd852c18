"""Which alerts go out and when, by a simulated clock, through Apprise to a server on the loopback."""

import logging
import random
from contextlib import closing

import apprise
import pytest

from shakepick.central.alerts.alerter import Alerter
from shakepick.central.alerts.file import read_alerts
from shakepick.central.alerts.wording import Wording
from shakepick.central.catalogue import database, stations
from shakepick.edge.messages import Status
from support.alerts import TOKEN, Ntfy, only_loopback  # noqa: F401
from support.made_events import STATIONS, add_event, review_event, size_event, withdraw_event
from support.networks import START_NS

PAGE = "https://quakes.example.org/"


class Hub:
    def __init__(self, folder, connection, ntfy):
        self.folder, self.connection, self.ntfy = folder, connection, ntfy
        self.now_s = START_NS / 1e9
        self.is_connected, self.silent_ids, self.warnings = True, set(), []
        self._alerter, self._seen_count = None, 0
        connection.execute("PRAGMA synchronous = OFF")
        stations.replace_listed(connection, STATIONS)

    def start(self, *rules):
        """Or start again."""
        self.stop()
        path = self.folder / "alerts.toml"
        path.write_text("".join(f'[[alert]]\nurl = "{self.ntfy.url}"\n{rule}\n' for rule in rules or [""]))
        (subscription,) = read_alerts(path)
        self._alerter = Alerter(
            subscription, self.folder, Wording(PAGE), lambda: self.is_connected, self._warn
        )

    def stop(self):
        if self._alerter:
            self._alerter.close()

    def quake(self, name, magnitude=None, ago_s=8, **origin):
        add_event(self.connection, name, self.now_s - ago_s, magnitude, **origin)

    def after(self, seconds, step_s=10):
        """The titles that come in that time."""
        for _ in range(seconds // step_s):
            for station in STATIONS:
                status = Status("XX", station.id[3:], station.id not in self.silent_ids, interval_s=60)
                stations.note_status(self.connection, status, round(self.now_s * 1e9), is_retained=False)
            self._alerter.turn(self.now_s)
            self.now_s += step_s
        titles, self._seen_count = self.ntfy.titles[self._seen_count :], len(self.ntfy.titles)
        return titles

    def gists_after(self, seconds, step_s=10):
        return [title.partition(",")[0] for title in self.after(seconds, step_s)]

    @property
    def body(self):
        return self.ntfy.messages[-1][1]

    def _warn(self, kind, text):
        self.warnings.append(text)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    monkeypatch.setattr(apprise.URLBase, "throttle", lambda *_, **__: None)  # it sleeps by the real clock
    with closing(database.open_for_writing(tmp_path)) as connection, Ntfy() as ntfy:
        hub = Hub(tmp_path, connection, ntfy)
        yield hub
        hub.stop()


def test_an_alert_gives_magnitude_place_time_and_link(hub):
    hub.start("min_magnitude = 2.5")
    hub.quake("a", 3.14, latitude=38.246, longitude=21.70)
    (title,) = hub.after(60)
    assert title.startswith("ML 3.1 earthquake, ") and "Patra" in title.replace("á", "a")
    assert hub.body.startswith("2024-02-29 11:59:52 UTC\n38.25 N 21.70 E, 8 km deep")
    assert hub.body.endswith(f"{PAGE}#a")


def test_only_events_that_pass_a_rule_are_told_and_each_once(hub):
    hub.start("min_magnitude = 2.5", "min_magnitude = 4\nallow_caveats = true")
    hub.quake("small", 2.4, ago_s=1)
    hub.quake("unsized", ago_s=2)
    hub.quake("doubtful", 3.0, ago_s=3, caveats=("outside_network",))
    assert hub.after(200) == []
    hub.quake("both", 4.5)
    assert hub.gists_after(30) == ["ML 4.5 earthquake"]
    size_event(hub.connection, "small", 2.5)
    assert hub.gists_after(30) == ["ML 2.5 earthquake"]
    size_event(hub.connection, "doubtful", 4.2, is_lower_bound=True)
    assert hub.gists_after(30) == ["ML 4.2 or larger earthquake"]
    assert "uncertain: outside network" in hub.body


def test_an_event_waits_a_minute_for_its_magnitude(hub):
    hub.start()
    hub.quake("a")
    assert hub.after(40) == []
    size_event(hub.connection, "a", 0.0)
    assert hub.gists_after(20) == ["ML 0.0 earthquake"]
    hub.quake("b")
    assert hub.gists_after(80) == ["Earthquake of unknown size"]
    size_event(hub.connection, "b", 1.0)
    assert hub.gists_after(20) == ["Updated: ML 1.0 earthquake"]


def test_another_comes_only_for_half_a_unit_from_what_was_told(hub):
    hub.start("min_magnitude = 3")
    hub.quake("a", 3.6)
    assert len(hub.after(30)) == 1
    hub.quake("a", ago_s=38, depth_km=20.0)
    for magnitude, expected in [(3.9, []), (4.1, ["ML 4.1"]), (3.7, []), (2.9, ["ML 2.9"])]:
        size_event(hub.connection, "a", magnitude)
        assert hub.gists_after(30) == [f"Updated: {size} earthquake" for size in expected]
    assert "given as 4.1 before" in hub.body


def test_only_what_was_told_is_taken_back(hub):
    hub.start("min_magnitude = 3")
    for index, (name, magnitude) in enumerate([("told", 3.0), ("small", 1.0), ("fleeting", 5.0)]):
        hub.quake(name, magnitude, ago_s=index)
    assert hub.after(10) == []
    withdraw_event(hub.connection, "fleeting")
    assert hub.gists_after(30) == ["ML 3.0 earthquake"]
    withdraw_event(hub.connection, "small")
    review_event(hub.connection, "told", "false")
    assert hub.gists_after(30) == ["Withdrawn: ML 3.0 earthquake"]
    assert "operator marked it as false" in hub.body
    review_event(hub.connection, "told", None)
    assert hub.gists_after(30) == ["Restored: ML 3.0 earthquake"]


def test_a_restart_repeats_nothing_and_loses_nothing(hub):
    hub.quake("history", 5.0)
    hub.start()
    review_event(hub.connection, "history", "earthquake")
    hub.quake("unsized", ago_s=1)
    hub.quake("told", 3.0, ago_s=2)
    assert hub.gists_after(30) == ["ML 3.0 earthquake"]
    hub.start()
    assert hub.gists_after(100) == ["Earthquake of unknown size"]
    withdraw_event(hub.connection, "told")
    hub.start()
    assert hub.gists_after(100) == ["Withdrawn: ML 3.0 earthquake"]
    hub.start()
    assert hub.after(1000, 100) == []


def test_a_backlog_makes_one_summary_and_does_not_delay_a_live_event(hub):
    hub.start()
    for index in range(60):
        hub.quake(f"old{index}", 4.4 if index == 17 else 2.0, ago_s=86_400 - 600 * index)
        if index == 30:
            hub.quake("live", 1.5)
        assert hub.gists_after(5, 5) == (["ML 1.5 earthquake"] if index == 32 else [])
    assert hub.after(100) == ["Summary: 60 earlier earthquakes, up to ML 4.4"]
    assert "and 55 more" in hub.body and hub.body.endswith("#old17")


@pytest.mark.parametrize("seed", range(2))
def test_a_swarm_is_summed_up_while_its_main_shock_goes_at_once(hub, seed):
    hub.start()
    sizes, titles = random.Random(seed), []
    for index in range(180):
        hub.quake(f"e{index}", 5.5 if index == 100 else round(sizes.uniform(2, 2.4), 1))
        titles += hub.after(20)
        assert index != 100 or titles[-1].startswith("ML 5.5 earthquake")
    assert len(titles) <= 5 + 6 + 1
    titles += hub.after(1800, 60)
    assert sum(int(title.split()[1]) if title.startswith("Summary") else 1 for title in titles) == 180


def test_a_failing_service_is_tried_again_without_a_token_in_the_log(hub, caplog):
    caplog.set_level(logging.DEBUG)
    hub.start()
    hub.ntfy.status = 403
    for index in range(6):
        hub.quake(f"e{index}", 3.0, ago_s=index)
    assert hub.after(600) == []
    assert 3 <= hub.ntfy.request_count <= 10
    hub.start()
    hub.ntfy.status = 200
    assert hub.after(600) == ["Summary: 6 earthquakes, up to ML 3.0"]
    assert "alert 1 (ntfy): it answers with HTTP status 403" in hub.warnings[0]
    assert TOKEN not in caplog.text + "".join(hub.warnings)
    assert TOKEN.encode() not in (hub.folder / "alerts.sqlite").read_bytes()


def test_lasting_trouble_is_told_once_and_so_is_recovery(hub):
    rule = "trouble_minutes = 10\nevents = false"
    hub.start(rule)
    hub.quake("unwanted", 6.0)
    for silent_ids in ({"XX.S1"}, set(), {"XX.S1"}):
        hub.silent_ids = silent_ids
        assert hub.after(540, 30) == []
    assert hub.after(120, 30) == ["XX.S1 is in trouble"]
    assert "it is offline" in hub.body and hub.body.endswith("#station/XX.S1")
    hub.start(rule)
    for silent_ids, seconds in (({"XX.S1"}, 900), (set(), 120), ({"XX.S1"}, 900)):
        hub.silent_ids = silent_ids
        assert hub.after(seconds, 30) == []
    hub.silent_ids = set()
    assert hub.after(900, 30) == ["XX.S1 has recovered"]


def test_a_common_fault_makes_one_alert(hub):
    hub.start("station_trouble = true")
    hub.is_connected, hub.silent_ids = False, {station.id for station in STATIONS}
    assert hub.after(3600, 60) == ["The hub's link to its broker is in trouble"]
    hub.is_connected = True
    assert hub.after(3600, 60) == ["The hub's link to its broker has recovered", "3 stations are in trouble"]


def test_a_hub_that_is_still_connecting_is_not_in_trouble(hub):
    hub.start("trouble_minutes = 0")
    hub.is_connected = False
    assert hub.after(30) == []
    assert len(hub.after(60)) == 1


def test_station_trouble_is_told_only_to_those_who_ask(hub):
    hub.start()
    hub.silent_ids = {"XX.S1"}
    assert hub.after(7200, 600) == []
