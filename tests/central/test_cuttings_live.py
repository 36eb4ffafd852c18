"""Cuttings through Mosquitto to the hub, and magnitudes out of it."""

import base64
import io
import json
import shutil
import zlib
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate as is_valid_quakeml

from shakepick.central.service import cutting_link
from shakepick.central.waveforms import store
from shakepick.central.waveforms.retention import Retention
from shakepick.cli.main import main
from shakepick.edge.messages import Status
from support.central import check_event_message, pick_message, publish, running_locator, status_message
from support.mosquitto import Mosquitto
from support.networks import Earthquake, network, place
from support.shaking import during, in_pieces, piece_message, recording, shakes
from support.station import wait_for

STATIONS = shakes(5)
QUAKE = Earthquake(*place(2, 1))
PICKS = QUAKE.picks(STATIONS)
CUTTINGS = [during(chunk, -5, 25) for station in STATIONS for chunk in recording(station, (QUAKE, 3))]
MESSAGES = [piece_message(piece) for piece in in_pieces(CUTTINGS)]


def wait_for_cuttings(api, **counts):
    expected = {"subscribed": True, **counts}
    wait_for(lambda: expected.items() <= api.get("summary")["waveforms"].items(), lambda: api.get("summary"))


def sized_event(api, station_count=5):
    def find():
        return [
            each for each in api.get("events")["events"] if each["magnitude_station_count"] == station_count
        ]

    return api.get(f"events/{wait_for(find, lambda: api.get('events'))[0]['id']}")


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """Its state folder, the event when two stations had sent their cuttings, and the event at the end."""
    folder = tmp_path_factory.mktemp("hub")
    topic, good = MESSAGES[0]
    bomb = {**json.loads(good), "data": base64.b64encode(zlib.compress(bytes(10**7))).decode()}
    bad = [
        (topic, b"{"),
        (topic, json.dumps(bomb)),
        (topic, b" " * 200_000),
        (topic.replace("S0", "S1"), good),
    ]
    overlapping = map(piece_message, in_pieces(CUTTINGS, 1100))
    with Mosquitto(folder) as broker, running_locator(folder, broker.url, STATIONS) as api:
        wait_for_cuttings(api)
        early = [message for message in MESSAGES if "S0" in message[0] or "S1" in message[0]]
        publish(broker.port, [*bad, *early, *map(pick_message, PICKS)])
        first = sized_event(api, 2)
        publish(broker.port, [*reversed(MESSAGES), *overlapping])
        wait_for_cuttings(api, pieces=90, repeated_pieces=36 + 45, rejected_pieces=4)
        last = sized_event(api)
    return folder / "central", first, last


@pytest.fixture
def export(hub, capsysbinary):
    def run(output_format):
        assert main(["export", "--state-dir", str(hub[0]), "--format", output_format]) == 0
        return io.BytesIO(capsysbinary.readouterr().out)

    return run


def test_the_magnitude_is_revised_as_cuttings_come(hub):
    _, first, last = hub
    check_event_message(last)
    assert (first["magnitude"], last["magnitude"]) == pytest.approx((3, 3), abs=0.03)
    assert first["revision"] < last["revision"] and first["magnitude_error"] > last["magnitude_error"]


def test_the_exported_cuttings_are_the_samples_that_were_sent(export):
    traces = {trace.id: trace for trace in obspy.read(export("mseed"))}
    assert len(traces) == len(CUTTINGS)
    for chunk in CUTTINGS:
        trace = traces[f"XX.{chunk.station}.00.{chunk.channel}"]
        assert trace.stats.starttime.ns == chunk.start_ns and np.array_equal(trace.data, chunk.counts)


def test_quakeml_has_the_magnitude_with_its_stations_and_amplitudes(hub, export):
    message = hub[2]
    assert is_valid_quakeml(export("quakeml"))
    (event,) = obspy.read_events(export("quakeml"))
    magnitude = event.preferred_magnitude()
    assert (magnitude.mag, magnitude.magnitude_type, magnitude.station_count) == (
        message["magnitude"],
        "ML",
        5,
    )
    assert magnitude.mag_errors.uncertainty == message["magnitude_error"]
    for share, reading in zip(
        magnitude.station_magnitude_contributions, message["station_magnitudes"], strict=True
    ):
        station_magnitude = share.station_magnitude_id.get_referred_object()
        amplitude = station_magnitude.amplitude_id.get_referred_object()
        assert station_magnitude.mag == reading["magnitude"]
        assert amplitude.generic_amplitude == pytest.approx(reading["amplitudes"][0]["amplitude_nm"] * 1e-9)
        assert amplitude.pick_id.get_referred_object().waveform_id.station_code == reading["station"]
    assert len([each for each in event.amplitudes if each.type == "AML"]) == 10


def test_the_other_exports_have_it_too(hub, export):
    message = hub[2]
    assert json.load(export("jsonl")) == message
    assert pd.read_csv(export("csv")).magnitude[0] == message["magnitude"]
    assert export("table").readlines()[1].split()[8] == b"3.0"
    amplitudes_nm = [float(line.split()[12]) for line in export("nlloc").readlines()[1:-1]]
    expected_nm = sorted(each["amplitude_nm"] for each in message["station_magnitudes"])
    assert sorted(amplitudes_nm) == pytest.approx([-1] * 5 + expected_nm, rel=0.005)


def test_a_station_s_row_says_why_it_has_no_magnitude_and_a_restart_mends_that(tmp_path, mosquitto):
    stations = network(5)
    statuses = [Status("XX", "S1", True, channels=("EHZ",), waveform_mb=1.0), Status("XX", "S2", True)]
    named = [piece_message(piece, "RS3D") for piece in in_pieces(CUTTINGS[6:9])]
    with running_locator(tmp_path, mosquitto.url, stations) as api:
        wait_for_cuttings(api)
        publish(mosquitto.port, [*map(status_message, statuses), *map(pick_message, PICKS)])
        publish(mosquitto.port, [message for message in MESSAGES if "S2" not in message[0]])
        wait_for_cuttings(api, pieces=72)
        assert api.events_after(len(PICKS))[0]["magnitude"] is None
        reasons = [row["no_magnitude_reason"] for row in api.get("stations")["stations"]]
        assert "no response" in reasons[0] and "no response for EHZ" in reasons[1]
    with running_locator(tmp_path, mosquitto.url, [*STATIONS[:2], *stations[2:]]) as api:
        sized_event(api, 2)
        wait_for_cuttings(api)
        publish(mosquitto.port, named)
        assert sized_event(api, 3)["magnitude"] == pytest.approx(3, abs=0.03)
        reasons = [row["no_magnitude_reason"] for row in api.get("stations")["stations"]]
        assert reasons[1] is None and "sends no cuttings" in reasons[2]


def test_a_late_piece_fills_its_gap_and_turns_a_bound_into_a_value(tmp_path, mosquitto):
    def holds_s(piece):
        s_s = QUAKE.arrival_s(STATIONS[int(piece.station[1])], "S")
        return len(during(piece, s_s, s_s + 2).counts) > 0

    pieces = in_pieces(CUTTINGS, 100)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        wait_for_cuttings(api)
        publish(mosquitto.port, [piece_message(each) for each in pieces if not holds_s(each)])
        wait_for_cuttings(api, pieces=sum(not holds_s(each) for each in pieces))
        publish(mosquitto.port, map(pick_message, PICKS))
        bound = wait_for(lambda: [each for each in api.get("events")["events"] if each["magnitude"]])[0]
        assert bound["magnitude_is_lower_bound"] and bound["magnitude"] < 2.7
        publish(mosquitto.port, map(piece_message, filter(holds_s, pieces)))
        wait_for(lambda: sized_event(api)["magnitude"] == pytest.approx(3, abs=0.03), "the whole value")
        assert not sized_event(api)["magnitude_is_lower_bound"]


def test_cuttings_take_no_pick_s_place_in_the_broker_s_queue(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 30") as broker:
        with running_locator(tmp_path, broker.url, STATIONS) as api:
            wait_for_cuttings(api)
        publish(broker.port, [*MESSAGES, *map(pick_message, PICKS)])
        with running_locator(tmp_path, broker.url, STATIONS) as api:
            assert api.events_after(len(PICKS))[0]["pick_count"] == len(PICKS)
            wait_for_cuttings(api, pieces=30)


def test_cuttings_wait_with_the_broker_while_the_disk_is_nearly_full(
    tmp_path, mosquitto, monkeypatch, caplog
):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        wait_for_cuttings(api)
        with monkeypatch.context() as patch:
            full = shutil.disk_usage(tmp_path)._replace(free=10**8)
            patch.setattr(cutting_link.shutil, "disk_usage", lambda _: full)
            publish(mosquitto.port, [*MESSAGES, *map(pick_message, PICKS)])
            wait_for(lambda: "which are kept for picks" in caplog.text, "the warning")
            assert len(api.events_after(len(PICKS))) == 1
            assert api.get("summary")["waveforms"]["pieces"] == 0
        sized_event(api)


def test_the_service_keeps_to_its_limit_of_disk(tmp_path, mosquitto):
    counts = np.random.default_rng(0).integers(-(2**27), 2**27, 250_000).astype(np.int32)
    flood = in_pieces([replace(CUTTINGS[0], station="LOUD", counts=counts)], 2500)
    with running_locator(tmp_path, mosquitto.url, STATIONS, retention=Retention(disk_mb=1.6)) as api:
        wait_for_cuttings(api)
        publish(mosquitto.port, [*MESSAGES, *map(piece_message, flood)])
        wait_for_cuttings(api, pieces=190)
        wait_for(lambda: api.get("summary")["waveforms"]["bytes"] <= 8e5, "room")
        publish(mosquitto.port, map(pick_message, PICKS))
        sized_event(api)


def test_a_damaged_store_stops_neither_picks_nor_the_page(tmp_path, mosquitto, caplog):
    (tmp_path / "central").mkdir()
    (tmp_path / "central" / store.FILE_NAME).write_text("no database " * 100)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        publish(mosquitto.port, map(pick_message, PICKS))
        assert len(api.events_after(len(PICKS))) == 1
        assert len(api.get("stations")["stations"]) == 5
        wait_for(lambda: "move it away" in caplog.text, "the advice")
