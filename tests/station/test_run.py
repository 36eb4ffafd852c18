"""`shakepick run` as a process, from each kind of source to a real broker."""

import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from shakepick.edge.messages import parse_time
from shakepick.edge.station.state_dir import ask_running_station
from shakepick.models.loader import DEFAULT_MODEL
from support.datacast import START_S, datagrams, earthquake_datagrams
from support.digitizers import Digitizer, anyshake_v3
from support.mosquitto import Mosquitto
from support.recordings import shaking, stream, write
from support.schemas import check_schema
from support.seedlink import SeedLinkServer, in_sending_order
from support.shared import shared_data
from support.station import (
    QUICK_MODEL,
    SHAKEPICK,
    StationProcess,
    Subscriber,
    p_times_s,
    send_datagrams,
    wait_for,
)


def final_picks(station, subscriber):
    assert station.stop() == 0
    subscriber.wait_until_offline()
    return subscriber.picks


@pytest.mark.parametrize("model", ["performer", DEFAULT_MODEL])
def test_a_real_earthquake_from_an_rs4d(tmp_path, mosquitto, subscriber, model):
    lines = shared_data("shake/rs4d-local-1.datacast.txt").read_bytes().splitlines()
    with StationProcess(tmp_path, mosquitto.url, model=model, station="AM.R24FA") as station:
        station.send(lines, per_s=500)
        wait_for(lambda: subscriber.picks, lambda: station.log, timeout_s=200)
        status = subscriber.wait_for_status(lambda status: status["channels"])
        assert station.memory_mb() < 60
        libraries = Path(f"/proc/{station.process.pid}/maps").read_text()
        picks = final_picks(station, subscriber)
    assert min(map(abs, p_times_s(picks, parse_time("2020-01-30T08:27:38.51") / 1e9))) < 0.3
    assert len(picks) <= 4
    assert status["channels"] == ["EHZ"]
    assert not any(f"/{name}/" in libraries for name in ("scipy", "obspy", "tensorflow"))
    assert {topic for _, topic, _ in subscriber.messages} == {
        "shakepick/v1/AM.R24FA/pick",
        "shakepick/v1/AM.R24FA/status",
        "shakepick/v1/AM.R24FA/waveform",
    }
    for _, topic, fields in subscriber.messages:
        check_schema(topic.rpartition("/")[2], fields)


def test_packets_records_and_a_file_give_the_same_picks(tmp_path):
    counts = shaking(60, [25]) + 16_000

    def picks_from(name, feed=lambda _: None, **flags):
        (tmp_path / name).mkdir()
        flags.update(station="AM.TEST", model=QUICK_MODEL)
        with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as subscriber:  # noqa: SIM117
            with StationProcess(tmp_path / name, broker.url, status_interval_s=1, **flags) as station:
                feed(station)
                subscriber.wait_for_status(
                    lambda now: (now["last_sample_age_s"] or 0) > 0.4 or not now["online"]
                )
                if name == "file":
                    assert station.process.wait(60) == 0
                picks = final_picks(station, subscriber)
        return sorted((pick["phase"], pick["time"], pick["probability"]) for pick in picks)

    of_file = picks_from("file", source=write(stream(counts), tmp_path / "day.mseed"))
    assert of_file
    assert picks_from("packets", lambda station: station.send(datagrams(counts))) == of_file
    with SeedLinkServer(in_sending_order(stream(counts), delays_s=(0, 3, 1.5))) as server:
        assert picks_from("records", source=server.url) == of_file


def test_an_anyshake_on_a_serial_port(tmp_path, mosquitto, subscriber):
    counts = shaking(40, [20])
    with Digitizer(tmp_path) as device:
        source = f"serial://{device.plug_in().path}?protocol=anyshake-v3"
        with StationProcess(tmp_path, mosquitto.url, source=source):
            for first in range(0, 4000, 10):
                device.send(anyshake_v3(counts[:, first : first + 10], START_S * 1000 + 10 * first, True))
            pick = subscriber.wait_for_picks()[0]
    assert p_times_s([pick], START_S) == pytest.approx([20], abs=0.05)
    assert pick["clock_synced"] is True


def test_junk_repeats_swaps_and_a_second_shake_leave_the_picks_of_the_clean_stream(tmp_path, mosquitto):
    clean = earthquake_datagrams(channels=("EHZ", "EHN", "EHE"))
    other = earthquake_datagrams(p_times_s=[12, 30], seed=1, channels=("EHZ", "EHN", "EHE"))
    swapped = list(clean)
    for at in range(0, len(clean) - 3, 21):
        swapped[at], swapped[at + 3] = swapped[at + 3], swapped[at]
    with Subscriber(mosquitto.port) as first, StationProcess(tmp_path, mosquitto.url) as station:
        station.send(clean)
        expected = final_picks(station, first)
    with Subscriber(mosquitto.port) as second, StationProcess(tmp_path, mosquitto.url) as station:
        second.wait_for_status(lambda status: status["online"])
        station.send([clean[0][:60], bytes(range(256)), b"TERM", b"ALARM 2024-02-29T00:00:00Z", b""])
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_shake:
            other_shake.bind(("127.0.0.2", 0))
            for ours, theirs in zip(swapped, other):
                station.send([ours, ours], per_s=4000)
                send_datagrams([theirs], station.port, 4000, other_shake)
        assert final_picks(station, second) == expected
    assert p_times_s(expected, START_S) == pytest.approx([20], abs=0.05)
    assert station.log.count("127.0.0.2") == 1


def test_loss_and_gaps_give_no_false_pick_and_a_short_log(station, subscriber):
    payloads = earthquake_datagrams(p_times_s=[580], duration_s=600)
    is_kept = np.random.default_rng(0).random(len(payloads)) > 0.05
    for number in range(27):
        is_kept[80 * number + 40 :][: 4 * (number % 10 + 1)] = False
    is_kept[4 * 579 : 4 * 581] = True
    station.send([payload for payload, kept in zip(payloads, is_kept) if kept])
    picks = final_picks(station, subscriber)
    assert p_times_s(picks, START_S) == pytest.approx([580], abs=0.05)
    assert subscriber.statuses[-1]["packet_loss"] == pytest.approx(1 - is_kept.mean(), abs=0.01)
    assert len(station.log.splitlines()) < 30


def test_picking_goes_on_after_the_clock_steps(station, subscriber):
    starts_s = [START_S, START_S + 259_240, START_S + 259_278]  # three days on, then two seconds back
    for seed, start_s in enumerate(starts_s):
        station.send(earthquake_datagrams(start_s, seed=seed))
    picks = final_picks(station, subscriber)
    assert p_times_s(picks, 20) == pytest.approx(starts_s, abs=0.05)


def test_with_no_data_and_no_broker_it_says_what_to_check_and_then_works(tmp_path):
    broker = Mosquitto(tmp_path)
    with StationProcess(tmp_path, broker.url) as station:
        station.wait_for_log("nothing listens there: check the port")
        station.wait_for_log("under Settings, Datacast")
        station.send(earthquake_datagrams())
        station.wait_for_log("P pick")
        station.process.send_signal(signal.SIGSTOP)  # so that the subscriber is first at the broker
        with broker, Subscriber(broker.port) as subscriber:
            station.process.send_signal(signal.SIGCONT)
            assert p_times_s(subscriber.wait_for_picks(), START_S) == pytest.approx([20], abs=0.05)


def test_an_event_just_before_the_data_stop_is_not_held_back(station, subscriber):
    station.send(earthquake_datagrams(duration_s=22))
    assert p_times_s(subscriber.wait_for_picks(), START_S) == pytest.approx([20], abs=0.05)


def test_air_pressure_alone_is_refused(station):
    station.send(earthquake_datagrams(channels=("HDF",)), per_s=500)
    assert station.process.wait(60) == 1
    assert "no vertical seismometer channel" in station.log
    assert "Traceback" not in station.log


def test_a_few_stray_packets_are_no_reason_to_refuse(station):
    station.send(earthquake_datagrams(duration_s=1, p_times_s=(), channels=("HDF",)))
    assert station.stop() == 0


def test_sigterm_stops_it_while_the_seedlink_server_and_the_broker_are_mute(tmp_path):
    with SeedLinkServer(fault="mute") as server, socket.socket() as mute_broker:
        mute_broker.bind(("127.0.0.1", 0))
        mute_broker.listen()
        broker_url = f"mqtt://127.0.0.1:{mute_broker.getsockname()[1]}"
        with StationProcess(tmp_path, broker_url, source=server.url) as station:
            wait_for(lambda: server.commands)
            assert station.stop() == 0
    assert "did not answer" not in station.log  # it waited for neither timeout


def test_two_stations_cannot_share_a_spool(tmp_path, mosquitto, station):
    with StationProcess(tmp_path, mosquitto.url) as second:
        assert second.process.wait(60) == 1
    assert "another station is using" in second.log


def test_replay_to_run_to_listen(tmp_path, mosquitto, station):
    recording = write(stream(shaking(40, [20])), tmp_path / "quake.mseed")
    command = [*SHAKEPICK, "listen", "--broker", mosquitto.url, "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as listen:
        try:
            assert "listening to" in listen.stderr.readline()
            started_s = time.monotonic()
            command = [*SHAKEPICK, "replay", recording, "--to", f"udp://127.0.0.1:{station.port}"]
            subprocess.run([*command, "--speed", "40"], check=True)
            assert time.monotonic() - started_s > 0.9
            header, row = (listen.stdout.readline().strip().split(",") for _ in range(2))
        finally:
            listen.terminate()
    assert listen.returncode == 0
    assert p_times_s([dict(zip(header, row))], START_S) == pytest.approx([20], abs=0.05)


def test_a_full_backlog_stays_within_the_memory_limit(tmp_path, mosquitto, subscriber):
    payloads = earthquake_datagrams(duration_s=1500, channels=("EHZ", "EHN", "EHE"))
    with StationProcess(tmp_path, mosquitto.url, model=QUICK_MODEL) as station:
        station.send(payloads[:400], per_s=500)
        subscriber.wait_for_picks()
        calm_mb = station.memory_mb()
        station.send(payloads[400:], per_s=50_000)
        wait_for(lambda: ask_running_station(station.state_dir, 30)["last_sample_age_s"] > 0.5)
        assert station.memory_mb() < min(calm_mb + 2, 60)
