"""What the station learns from the machine that it runs on."""

import time

import numpy as np
import pytest

from shakepick.edge.config import load_config
from shakepick.edge.errors import StationError
from shakepick.edge.station import host
from shakepick.edge.station.health import Health
from shakepick.edge.station.state_dir import StateDir, ask_running_station
from shakepick.firmware_bridge.live_source import Timing
from support.picking import chunks
from support.spooling import open_spool


@pytest.mark.parametrize(
    ("timing", "kernel_state", "expected"),
    [
        (Timing.HOST, 0, True),
        (Timing.HOST, 5, False),
        (Timing.HOST, -1, None),
        (Timing.REMOTE, 0, None),
        (Timing.GNSS, 5, True),
    ],
)
def test_the_status_speaks_of_the_samples_clock(tmp_path, monkeypatch, timing, kernel_state, expected):
    monkeypatch.setattr(host, "_adjtimex", lambda _: kernel_state)
    monkeypatch.setattr(host, "_THERMAL_ZONE", tmp_path / "temp")
    (tmp_path / "temp").write_text("61250\n")
    with open_spool(tmp_path) as spool:
        health = Health(load_config(None, {"station": "XX.A", "broker": "mqtt://hub"}), "gpd", spool)
        health.add_chunks(chunks(np.zeros((1, 25)), start_ns=time.time_ns()), timing)
        status = health.status()
    assert (status.clock_synced, status.cpu_temperature_c) == (expected, 61.25)


def test_a_station_that_hangs_is_told_from_none_also_in_a_deep_folder(tmp_path):
    folder = tmp_path / ("deep" * 40)
    assert ask_running_station(folder, 0.05) is None
    state_dir = StateDir(folder)
    with pytest.raises(StationError, match="does not answer"):
        ask_running_station(folder, 0.05)
    state_dir.close()
    assert ask_running_station(folder, 0.05) is None
