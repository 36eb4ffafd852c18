"""Cuttings from a real station through a real broker, and what they must never cost a pick."""

import contextlib
import socket
import socketserver
import threading
import time

import obspy
import pytest

from support import recordings
from support.cuttings import exact_spans_s, heard_pieces
from support.datacast import START_S, datagrams, earthquake_datagrams
from support.link import Link
from support.mosquitto import Mosquitto
from support.schemas import check_schema
from support.shared import shared_data
from support.station import QUICK_MODEL, StationProcess, Subscriber, p_times_s, wait_for

START_NS = START_S * 10**9
THREE = ("EHZ", "EHN", "EHE")
COUNTS = recordings.shaking(70, [20])


def wait_for_cutting(subscriber):
    wait_for(lambda: sum(piece.is_last for piece in heard_pieces(subscriber)) >= 3, "a whole cutting")
    pieces = list({(p.chunk.channel, p.chunk.start_ns): p for p in heard_pieces(subscriber)}.values())
    for code, row in zip(THREE, COUNTS):
        ((start_s, end_s),) = exact_spans_s(pieces, code, row, START_NS)
        assert start_s == pytest.approx(10, abs=0.1) and end_s >= 49.9


def two_earthquakes(station, subscriber, between):
    payloads = earthquake_datagrams(p_times_s=(20, 80), duration_s=100, channels=THREE)
    station.send(payloads[:720])
    between()
    station.send(payloads[720:])
    wait_for(lambda: len(p_times_s(subscriber.picks, START_S)) == 2, "both picks")


def test_pieces_leave_while_the_shaking_lasts(station, subscriber):
    payloads = datagrams(COUNTS)
    station.send(payloads[: 30 * 12])
    wait_for(lambda: any(piece.chunk.end_ns > START_NS + 24e9 for piece in heard_pieces(subscriber)))
    station.send(payloads[30 * 12 :])
    wait_for_cutting(subscriber)
    assert station.stop() == 0
    status = subscriber.wait_until_offline()
    assert 0.02 < status["waveform_mb"] < 0.05 and status["waveform_depth"] == 0
    for _, topic, fields in subscriber.messages:
        check_schema(topic.rpartition("/")[2], fields)


def test_a_real_rs4d_sends_its_geophone_alone(tmp_path, mosquitto, subscriber):
    path = shared_data("shake/rs4d-local-1.mseed")
    with StationProcess(tmp_path, mosquitto.url, source=path, station="AM.R24FA") as station:
        assert station.process.wait(60) == 0
    subscriber.wait_until_offline()
    (trace,), pieces = obspy.read(str(path)).select(channel="EHZ"), heard_pieces(subscriber)
    start_s, end_s = exact_spans_s(pieces, "EHZ", trace.data, trace.stats.starttime.ns)[0]
    p_s = p_times_s(subscriber.picks, trace.stats.starttime.timestamp)[0]
    assert start_s == pytest.approx(p_s - 10, abs=0.01) and end_s >= p_s + 30
    assert {(piece.chunk.channel, piece.sensor) for piece in pieces} == {("EHZ", "RS4D")}


@pytest.mark.parametrize("is_turned_off", [False, True])
def test_they_outlive_an_outage_and_a_kill_unless_turned_off(tmp_path, mosquitto, subscriber, is_turned_off):
    with StationProcess(tmp_path, "mqtt://127.0.0.1:1") as station:
        station.send(datagrams(COUNTS))
        station.wait_for_idle()
    flags = {"waveform_mb_per_day": "0"} if is_turned_off else {}
    with StationProcess(tmp_path, mosquitto.url, **flags) as station:
        if is_turned_off:
            station.send(earthquake_datagrams(START_S + 100))
            wait_for(lambda: len(p_times_s(subscriber.picks, START_S)) == 2)
            assert station.stop() == 0 and subscriber.wait_until_offline()["waveform_mb"] is None
            assert not heard_pieces(subscriber) and not list(station.state_dir.glob("cuttings*"))
            return
        wait_for_cutting(subscriber)
    kinds = [topic.rpartition("/")[2] for _, topic, _ in subscriber.messages]
    assert "pick" in kinds and "pick" not in kinds[kinds.index("waveform") :]


def test_a_refused_cutting_waits_for_the_acl_and_costs_no_pick(tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic read #\ntopic write shakepick/v1/+/pick\ntopic write shakepick/v1/+/status\n")
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}"))
        subscriber = stack.enter_context(Subscriber(broker.port))
        station = stack.enter_context(StationProcess(tmp_path, broker.url))
        two_earthquakes(
            station, subscriber, lambda: station.wait_for_log("refuses shakepick/v1/XX.TEST/wave")
        )
        assert not heard_pieces(subscriber)
        acl.write_text("topic readwrite #\n")
        broker.process.send_signal(1)
        wait_for(lambda: sum(piece.is_last for piece in heard_pieces(subscriber)) >= 3)
    assert station.log.count("connected to") == 1


def test_a_broker_that_hangs_up_on_cuttings_costs_no_pick(tmp_path):
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 700"))
        subscriber = stack.enter_context(Subscriber(broker.port))
        link = stack.enter_context(Link(broker.port, mqtt5="refused"))
        station = stack.enter_context(StationProcess(tmp_path, link.url))
        two_earthquakes(station, subscriber, lambda: station.wait_for_log("cuttings wait"))
        assert station.log.count("connected to") == 1
        assert all(status["online"] for status in subscriber.statuses)


def test_a_broker_with_one_connection_for_each_user_is_soon_left_to_the_picks(tmp_path):
    with contextlib.ExitStack() as stack:
        broker = Mosquitto(tmp_path, "allow_anonymous true\nuse_username_as_clientid true")
        stack.enter_context(broker)
        subscriber = Subscriber(broker.port, prepare=lambda client: client.username_pw_set("reader"))
        stack.enter_context(subscriber)
        station = stack.enter_context(StationProcess(tmp_path, broker.url, username="XX.TEST"))
        station.send(earthquake_datagrams(p_times_s=range(20, 400, 30), duration_s=400, channels=THREE), 4000)
        station.wait_for_log("use_username_as_clientid")
        wait_for(lambda: len(set(p_times_s(subscriber.picks, START_S))) == 13)


class SlowUplink(Link):
    """All connections share one queue of 20 kB a second, which notes how much waited ahead of each pick."""

    def __init__(self, target_port):
        super().__init__(target_port)
        self.RequestHandlerClass = _SlowRelay
        self.free_s, self.bytes_ahead_of_picks = 0.0, []


class _SlowRelay(socketserver.BaseRequestHandler):
    def handle(self):
        link = self.server
        with contextlib.suppress(OSError), socket.create_connection(
            ("127.0.0.1", link.target_port)
        ) as broker:
            threading.Thread(target=self._answer, args=[broker], daemon=True).start()
            for data in iter(lambda: self.request.recv(10**6), b""):
                wait_s = max(link.free_s - time.monotonic(), 0)
                if b"/pick" in data:
                    link.bytes_ahead_of_picks.append(wait_s * 20_000 + data.index(b"/pick"))
                link.free_s = time.monotonic() + wait_s + len(data) / 20_000
                time.sleep(wait_s + len(data) / 20_000)
                broker.sendall(data)

    def _answer(self, broker):
        with contextlib.suppress(OSError):
            for data in iter(lambda: broker.recv(4096), b""):
                self.request.sendall(data)


def test_on_a_slow_uplink_a_pick_overtakes_all_but_one_piece(tmp_path, mosquitto, subscriber):
    with SlowUplink(mosquitto.port) as link, StationProcess(tmp_path, link.url) as station:
        station.send(earthquake_datagrams(p_times_s=range(20, 300, 30), duration_s=300, channels=THREE))
        wait_for(lambda: len(p_times_s(subscriber.picks, START_S)) == 10)
        assert heard_pieces(subscriber) and station.report()["waveform_depth"] > 20
    assert max(link.bytes_ahead_of_picks) < 3000


def test_a_clipped_rs4d_in_a_swarm_with_a_full_backlog_stays_within_the_memory_limit(
    tmp_path, mosquitto, subscriber
):
    counts = recordings.shaking(1200, range(20, 1200, 40), size=2e7)
    rows = [counts[0].clip(-(2**23), 2**23 - 1), *(counts // 100 + 20 * recordings.shaking(1200, seed=1))]
    payloads = datagrams(rows, channels=("EHZ", "ENZ", "ENN", "ENE"))
    with StationProcess(tmp_path, mosquitto.url, model=QUICK_MODEL) as station:
        station.send(payloads[:600], per_s=1000)
        wait_for(lambda: any(piece.chunk.channel == "ENE" for piece in heard_pieces(subscriber)))
        calm_mb = station.memory_mb()
        station.send(payloads[600:], per_s=50_000)
        station.wait_for_idle()
        assert station.memory_mb() < min(calm_mb + 3, 60)
