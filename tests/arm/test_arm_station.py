"""`shakepick run` on emulated ARM: datagrams in, picks out through Mosquitto."""

import numpy as np
import obspy
import pytest

from support.datacast import datagrams
from support.shared import shared_data
from support.station import StationProcess, Subscriber, wait_for

pytestmark = pytest.mark.timeout(1200)  # the first run also downloads and unpacks Debian


def patient_wait(condition, describe, timeout_s=None):
    return wait_for(condition, describe, 300)  # emulation is slow


def bundled_earthquake():
    """Three components from ObsPy, and the time of their P."""
    stream = obspy.read()
    start, counts = stream[0].stats.starttime, np.round([trace.data for trace in stream]).astype(int)
    return datagrams(counts, start.timestamp), start + 4.7


def shake_earthquake():
    """What a vertical-only Raspberry Shake 4D sent, and the time of its P."""
    lines = shared_data("shake/rs4d-local-1.datacast.txt").read_bytes().splitlines()
    p_time = obspy.UTCDateTime("2020-01-30T08:27:38.51")
    times_s = {line: float(line.split(b",")[1]) for line in lines if b"," in line}
    return [line for line, time_s in times_s.items() if abs(time_s - p_time.timestamp) < 15], p_time


@pytest.mark.parametrize(
    ("model", "recording"),
    [("onset-net", shake_earthquake), ("performer", bundled_earthquake), ("sta-lta", shake_earthquake)],
)
def test_station_picks_a_real_earthquake(arm, mosquitto, tmp_path, monkeypatch, model, recording):
    monkeypatch.setattr("support.station.wait_for", patient_wait)
    payloads, p_time = recording()
    station = StationProcess(tmp_path, mosquitto.url, arm.command("-m", "shakepick.cli"), model=model)
    with Subscriber(mosquitto.port) as subscriber, station:
        station.send(payloads, per_s=100)

        def p_picks():
            return [obspy.UTCDateTime(pick["time"]) for pick in subscriber.picks if pick["phase"] == "P"]

        patient_wait(lambda: any(abs(time - p_time) < 0.3 for time in p_picks()), lambda: station.log)
        assert station.stop() == 0
        subscriber.wait_until_offline()
    assert len(subscriber.picks) <= 4
    assert {pick["model"] for pick in subscriber.picks} == {model}
