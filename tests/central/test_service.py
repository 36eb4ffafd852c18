"""The service against Mosquitto."""

import json
import os
import signal
import socket
import sqlite3
from dataclasses import replace

import pytest

from shakepick.central.catalogue import picks as pick_table
from shakepick.central.errors import CentralError
from shakepick.central.reviser import Reviser
from shakepick.central.service.outbox import Outbox
from shakepick.edge.messages import Status
from support.central import (
    LocatorProcess,
    check_distant_message,
    check_event_message,
    pick_message,
    publish,
    running_locator,
    status_message,
)
from support.far import plane_wave
from support.mosquitto import Mosquitto
from support.networks import Earthquake, distance_km, false_picks, network, place
from support.station import Subscriber, wait_for

STATIONS = network(6)
QUAKE = Earthquake(*place(2, 1))
PICKS = QUAKE.picks(STATIONS)


def send(broker, picks):
    publish(broker.port, map(pick_message, picks))


def heard_event(subscriber, pick_count):
    def find():
        events = (fields for _, topic, fields in subscriber.messages if "/events/" in topic)
        return next((fields for fields in events if fields["pick_count"] == pick_count), None)

    return wait_for(find, f"an event of {pick_count} picks")


def test_an_event_is_published_and_then_revised(tmp_path, mosquitto):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api, Subscriber(mosquitto.port) as subscriber:
        send(mosquitto, [pick for pick in PICKS if pick.phase == "P"])
        first = heard_event(subscriber, 6)
        send(mosquitto, PICKS)
        last = heard_event(subscriber, 12)
        assert api.get(f"events/{first['id']}") == last
        assert (api.counts["picks"], api.counts["repeated_picks"]) == (12, 6)
    check_event_message(last)
    assert last["revision"] > first["revision"]
    assert {topic for _, topic, _ in subscriber.messages if "/events/" in topic} == {
        f"shakepick/v1/events/{first['id']}"
    }
    assert distance_km(Earthquake(last["latitude"], last["longitude"]), QUAKE) < 0.5


def test_bad_messages_are_rejected_and_counted(tmp_path, mosquitto):
    topic, payload = pick_message(PICKS[0])
    fields = json.loads(payload)
    changes = [{"phase": "Q"}, {"time": "noon"}, {"probability": float("nan")}, {"station": None}]
    malformed = [b"", b"\xff\xfe", b"[]", b"[" * 9000, *(json.dumps({**fields, **each}) for each in changes)]
    messages = [(topic, each) for each in malformed]
    messages += [(topic, json.dumps({**fields, "padding": "x" * 1_000_000}))]
    messages += [("shakepick/v1/XX.OTHER/pick", payload), ("shakepick/v1/XX.S0/status", b"{}")]
    messages += [("shakepick/v1/XX.S0/status", status_message(Status("XX", "S1", True))[1])]
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        publish(mosquitto.port, [*messages, (topic, payload)])
        api.events_after(1)
        expected = {
            "picks": 1,
            "repeated_picks": 0,
            "statuses": 0,
            "malformed": 9,
            "oversized": 1,
            "wrong_station": 2,
        }
        wait_for(lambda: api.counts == expected, lambda: api.counts)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        send(mosquitto, PICKS[1:2])
        api.events_after(2)
        assert api.counts["malformed"] == 9, "rejected messages must not come back"


def test_a_kill_in_mid_stream_loses_nothing(tmp_path):
    noise = false_picks(STATIONS, 6 * 3600, seed=3)
    address = str(tmp_path / "notify")
    environment = {**os.environ, "NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 0") as broker,
        LocatorProcess(tmp_path, broker.url, STATIONS) as locator,
    ):
        send(broker, PICKS[:8])
        (before,) = locator.events_after(8)
        send(broker, noise[:200])
        locator.kill()
        send(broker, noise[200:] + PICKS[8:])
        systemd.bind(address)
        systemd.settimeout(60)
        with LocatorProcess(tmp_path, broker.url, STATIONS, environment=environment) as locator:
            assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
            systemd.close()
            (after,) = locator.events_after(len(noise) + len(PICKS))
            stored = {pick["id"] for pick in locator.get("picks?limit=10000")["picks"]}
            locator.process.send_signal(signal.SIGTERM)
            assert locator.process.wait(60) == 0
    assert stored == {pick.id for pick in noise + PICKS}
    assert (after["id"], after["pick_count"]) == (before["id"], 12)


def test_a_pick_that_cannot_be_stored_stays_with_the_broker(tmp_path, mosquitto, monkeypatch, caplog):
    def full_disk(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        with monkeypatch.context() as patch:
            patch.setattr(pick_table, "add", full_disk)
            send(mosquitto, PICKS)
            wait_for(lambda: "cannot store picks" in caplog.text)
            assert api.counts["picks"] == 0
        assert [event["pick_count"] for event in api.events_after(12)] == [12]


def test_it_waits_for_a_broker_and_outlives_its_restart(tmp_path):
    broker = Mosquitto(tmp_path)
    with running_locator(tmp_path, broker.url, STATIONS, connects=False) as api:
        for half in (PICKS[:6], PICKS[6:]):
            wait_for(lambda: not api.get("summary")["broker_connected"])
            with broker:
                api.wait_until_connected()
                send(broker, half)
                events = api.events_after(PICKS.index(half[-1]) + 1)
    assert [event["pick_count"] for event in events] == [12]


def test_a_refused_event_is_kept_and_sent_after_a_restart(tmp_path, caplog):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite shakepick/v1/+/pick\ntopic read shakepick/v1/+/status\n")
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {rules}") as strict,
        running_locator(tmp_path, strict.url, STATIONS) as api,
    ):
        send(strict, PICKS)
        api.events_after(12)
        wait_for(lambda: "the broker refuses events" in caplog.text)
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker.port) as subscriber,
        running_locator(tmp_path, broker.url, STATIONS),
    ):
        check_event_message(heard_event(subscriber, 12))


def test_a_distant_arrival_has_its_own_topic_and_routes(tmp_path, mosquitto):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api, Subscriber(mosquitto.port) as subscriber:
        send(mosquitto, plane_wave(STATIONS, 70, 0.06))
        assert api.events_after(6) == []
        (listed,) = api.get("distant")["distant"]
        whole = api.get(f"distant/{listed['id']}")
        topic = f"shakepick/v1/distant/{listed['id']}"
        wait_for(lambda: (topic, whole) in [message[1:] for message in subscriber.messages], "its message")
    check_distant_message(whole)


def test_an_acl_without_the_distant_topic_does_not_hold_up_events(tmp_path, caplog):
    rules = tmp_path / "acl"
    rules.write_text(
        "".join(f"topic readwrite shakepick/v1/{each}\n" for each in ("+/pick", "+/status", "events/#"))
    )
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {rules}") as older,
        Subscriber(older.port) as subscriber,
        running_locator(tmp_path, older.url, STATIONS) as api,
    ):
        send(older, plane_wave(STATIONS, 70, 0.06, time_s=7200))
        wait_for(lambda: "the broker refuses distant arrivals" in caplog.text)
        send(older, PICKS)
        heard_event(subscriber, 12)
        assert api.get("summary")["distant_count"] == 1
    assert "refuses events" not in caplog.text


def test_picks_wait_until_their_station_is_listed(tmp_path, mosquitto, caplog):
    with running_locator(tmp_path, mosquitto.url, STATIONS[:2]) as api:
        send(mosquitto, [replace(pick, network="xx") for pick in PICKS])
        assert api.events_after(12) == []
        assert "unlisted" in api.get("stations")["stations"][-1]["problems"]
    assert "has no coordinates" in caplog.text
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        assert [event["pick_count"] for event in api.events_after(12)] == [12]


def test_a_regional_locator_hears_only_its_own_stations(tmp_path, mosquitto):
    with running_locator(tmp_path, mosquitto.url, STATIONS[:5], name="gulf", listed_only=True) as api:
        send(mosquitto, PICKS)
        (event,) = api.events_after(10)
        assert api.counts["picks"] == 10
    assert event["id"].startswith("gulf-20240229T")


def test_old_picks_go_unless_they_belong_to_an_event(tmp_path, mosquitto):
    strays = false_picks(STATIONS, 3600, seed=5)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        send(mosquitto, PICKS + strays)
        api.events_after(len(PICKS + strays))
    with running_locator(tmp_path, mosquitto.url, STATIONS, keep_days=30) as api:
        wait_for(lambda: {pick["id"] for pick in api.get("picks")["picks"]} == {pick.id for pick in PICKS})


def test_picks_that_break_the_locator_do_not_stop_the_service(tmp_path, mosquitto, monkeypatch, caplog):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        with monkeypatch.context() as patch:
            patch.setattr(Reviser, "take", lambda *_: 1 / 0)
            send(mosquitto, PICKS[:1])
            api.events_after(1)
        send(mosquitto, PICKS[1:])
        assert [event["pick_count"] for event in api.events_after(12)] == [12]
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_thread_that_dies_ends_the_service(tmp_path, mosquitto, monkeypatch):
    def is_down(api):
        try:
            return not api.get("summary")
        except OSError:
            return True

    failure = pytest.raises(CentralError, match="broker link has failed")
    with failure, running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        monkeypatch.setattr(Outbox, "send", lambda _: 1 / 0)
        wait_for(lambda: is_down(api))


def test_a_second_service_on_one_folder_is_refused(tmp_path, mosquitto):
    second = running_locator(tmp_path, mosquitto.url, STATIONS)
    with (
        running_locator(tmp_path, mosquitto.url, STATIONS),
        pytest.raises(CentralError, match="in use"),
        second,
    ):
        pass
