"""The operator's verdict: who may give it, who sees it, and that it holds."""

import csv
import io
import json
from contextlib import closing
from dataclasses import replace

import obspy
import pytest

from shakepick.central.catalogue import database, events, reviews
from shakepick.central.errors import CentralError
from shakepick.central.exports.writing import Selection, write_catalogue
from shakepick.central.web.app import create_app
from shakepick.central.web.operator import Guard, LockedOutError, read_password
from support.central import Catalogue, check_event_message
from support.networks import Earthquake, network, place
from support.shaking import save_events, true_event

STATIONS = network(10)
QUAKE = Earthquake(*place(2, 1))
PASSWORD = "σεισμός in Pátra"


class Hub:
    def __init__(self, folder, connection):
        self.connection = connection
        save_events(connection, [true_event("quake", QUAKE, STATIONS)])
        self.client = create_app(folder, lambda: True, operator_password=PASSWORD).test_client()

    def review(self, verdict, password=PASSWORD, name="quake", **request):
        body = {"review": verdict, "password": password}
        return self.client.put(f"/api/v1/events/{name}/review", json=body, **request)

    def listed(self, query=""):
        return [event["id"] for event in self.client.get(f"/api/v1/events?{query}").json["events"]]

    def export(self, output_format):
        stream = io.StringIO()
        write_catalogue(self.connection, output_format, stream, Selection())
        return stream.getvalue()

    @property
    def event(self):
        return events.find(self.connection, "quake")


@pytest.fixture
def hub(tmp_path):
    with closing(database.open_for_writing(tmp_path)) as connection:
        yield Hub(tmp_path, connection)


@pytest.mark.parametrize(
    ("verdict", "event_type"),
    [("earthquake", "earthquake"), ("explosion", "explosion"), ("other", "other event")],
)
def test_exports_carry_the_verdict_and_the_place(hub, verdict, event_type):
    message = hub.review(verdict).json
    check_event_message(message)
    assert (message["review"], message["revision"], message["withdrawn"]) == (verdict, 2, False)
    assert hub.review(verdict).json == json.loads(hub.export("jsonl")) == message
    (row,) = csv.DictReader(io.StringIO(hub.export("csv")))
    assert (row["review"], row["place"]) == (verdict, message["place"])
    assert f"(reviewed: {verdict})" in hub.export("table")
    (written,) = obspy.read_events(io.BytesIO(hub.export("quakeml").encode()))
    assert (written.event_type, written.event_type_certainty) == (event_type, "known")
    assert written.event_descriptions[0].text == message["place"]
    assert (hub.listed(f"review={verdict}"), hub.listed("review=none")) == (["quake"], [])


def test_a_false_event_is_withdrawn_until_that_is_undone(hub):
    before, picks_before = hub.event, hub.export("picks-csv")
    message = hub.review("false").json
    check_event_message(message)
    assert (message["withdrawn"], message["review"], message["picks"]) == (True, "false", [])
    assert (hub.listed(), hub.listed("review=false")) == ([], ["quake"])
    assert not any("quake," in hub.export(each) for each in ("csv", "picks-csv"))
    assert hub.export("jsonl") == hub.export("nlloc") == ""
    hub.review(None)
    assert (hub.event, hub.export("picks-csv")) == (replace(before, revision=3), picks_before)


def test_late_picks_do_not_bring_a_false_event_back():
    catalogue = Catalogue(STATIONS)
    catalogue.deliver(QUAKE.picks(STATIONS[:4]))
    (event,) = catalogue.events
    reviews.give(catalogue.connection, event, "false")
    catalogue.deliver(QUAKE.picks(STATIONS[4:]))  # enough for an event of their own
    assert catalogue.events == []

    catalogue.deliver(replace(QUAKE, time_s=30).picks(STATIONS))
    assert len(catalogue.events) == 1
    reviews.give(catalogue.connection, events.find(catalogue.connection, event.id), None)
    assert (catalogue.events[0].id, catalogue.events[0].origin.pick_count) == (event.id, 20)


def test_a_false_event_that_is_dissolved_and_found_again_stays_false(hub):
    event = hub.event
    hub.review("false")
    events.save(hub.connection, [replace(event, revision=3, arrivals=(), withdrawn=True)])
    events.save(hub.connection, [replace(event, id="again", arrivals=event.arrivals[2:])])
    assert hub.listed() == []
    assert hub.review("earthquake").status_code == 409
    assert hub.review(None).json["withdrawn"]
    hub.review(None, name="again")
    assert hub.listed() == ["again"]


def test_with_no_password_file_nothing_can_change(hub, tmp_path):
    hub.client = create_app(tmp_path, lambda: True).test_client()
    assert not hub.client.get("/api/v1/summary").json["can_review"]
    for password in ("", PASSWORD):
        assert "--operator-password-file" in hub.review("false", password).json["error"]
    assert hub.event.revision == 1


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://localhost:81"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Origin": "http://localhost"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_is_refused_and_uses_up_no_tries(hub, headers):
    for password in (PASSWORD, *"abcdef"):
        assert hub.review("false", password, headers=headers).status_code == 403
    assert hub.event.revision == 1
    assert hub.review("other", headers={"Origin": "http://localhost"}).status_code == 200


def test_the_page_works_behind_a_proxy_and_cannot_be_framed(hub):
    headers = {"Origin": "https://quakes.example", "Sec-Fetch-Site": "same-origin"}
    response = hub.review("other", headers=headers)
    assert response.status_code == 200
    assert "frame-ancestors 'self'" in response.headers["Content-Security-Policy"]
    assert not {"Set-Cookie", "Access-Control-Allow-Origin"} & set(response.headers.keys())


@pytest.mark.parametrize(
    ("body", "content_type", "status"),
    [
        (json.dumps({"review": "false", "password": PASSWORD}), "text/plain", 415),
        (json.dumps({"review": False, "password": PASSWORD}), "application/json", 400),
        (json.dumps({"password": PASSWORD}), "application/json", 400),
        ('{"review": "false", "password": null}', "application/json", 400),
        ('{"review": "false", "password": "\\ud800"}', "application/json", 403),
        ("[" * 4000, "application/json", 400),
        (" " * 5000, "application/json", 413),
    ],
    ids=range(7),
)
def test_a_bad_body_changes_nothing(hub, body, content_type, status):
    response = hub.client.put("/api/v1/events/quake/review", data=body, content_type=content_type)
    assert (response.status_code, hub.event.revision) == (status, 1)


def test_guessing_locks_an_address_out(hub, caplog):
    assert [hub.review("false", f"guess {n}").status_code for n in range(6)] == [403] * 5 + [429]
    refusal = hub.review("false")
    assert (refusal.status_code, hub.event.revision) == (429, 1)
    assert 0 < int(refusal.headers["Retry-After"]) <= 900
    assert "wrong operator's password" in caplog.text
    assert "guess " not in caplog.text


def test_many_addresses_gain_few_guesses_and_cannot_lock_the_operator_out():
    now_s = 0.0
    guard = Guard(PASSWORD, lambda: now_s)
    assert guard.admits("operator", PASSWORD)
    assert not any(guard.admits(f"stranger {n}", "guess") for n in range(30))
    with pytest.raises(LockedOutError):
        guard.admits("newcomer", PASSWORD)
    assert guard.admits("operator", PASSWORD)
    now_s = 900.0
    assert guard.admits("newcomer", PASSWORD)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "password").write_bytes(f"{PASSWORD} \r\n\r\n".encode(encoding))
    assert read_password(tmp_path / "password") == PASSWORD


@pytest.mark.parametrize("text", ["", "short\n", "two lines\nof secrets\n"])
def test_an_unfit_password_is_refused(tmp_path, text):
    (tmp_path / "password").write_text(text)
    with pytest.raises(CentralError, match="one line of 8 to 200"):
        read_password(tmp_path / "password")
