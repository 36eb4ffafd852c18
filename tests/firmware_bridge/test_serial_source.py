"""The serial source on pseudo-terminals."""

import time
from datetime import datetime, timezone

import numpy as np
import pytest

from shakepick.firmware_bridge import shake
from shakepick.firmware_bridge.digitizers import clock_fit, timeline
from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.live_source import Timing
from shakepick.firmware_bridge.sources import create_source
from support.digitizers import (
    UTC_MS,
    Digitizer,
    anyshake_v1,
    anyshake_v2,
    anyshake_v3,
    sadc_sample,
    sadc_time,
)
from support.sources import reading

ZNE = np.array([[1] * 10, [2] * 10, [3] * 10])


@pytest.fixture
def device(tmp_path):
    with Digitizer(tmp_path) as digitizer:
        yield digitizer


def play(device, reader, piece, pieces_per_s, until):
    """Send `piece(0)`, `piece(1)`... in real time."""
    start_s, sent = time.monotonic(), 0

    def send_what_is_due():
        nonlocal sent
        due = min(int((time.monotonic() - start_s) * pieces_per_s), sent + 20)
        device.send(b"".join(map(piece, range(sent, due))))
        sent = due
        return until()

    reader.read_until(send_what_is_due)


@pytest.mark.parametrize(
    ("protocol", "piece", "pieces_per_s", "timing"),
    [
        ("lines", lambda _: b"1 2 3\r\n", 100, Timing.HOST),
        ("anyshake-v1", lambda _: anyshake_v1(ZNE[:, :5]), 20, Timing.HOST),
        ("anyshake-v2", lambda n: anyshake_v2(ZNE[:, :5], UTC_MS + 50 * n, True), 20, Timing.GNSS),
        ("anyshake-v3", lambda n: anyshake_v3(ZNE, UTC_MS + 100 * n, True), 10, Timing.GNSS),
        ("anyshake-v3", lambda n: anyshake_v3(ZNE, 100 * n, False), 10, Timing.HOST),
        ("sadc", lambda _: b"".join(sadc_sample(row, row + 1, 24) for row in range(3)), 100, Timing.HOST),
    ],
    ids=["lines", "v1", "v2 gnss", "v3 gnss", "v3 counter", "sadc"],
)
def test_each_protocol_gives_dated_samples(device, monkeypatch, protocol, piece, pieces_per_s, timing):
    monkeypatch.setattr(clock_fit, "_WARM_UP_S", 1.0)
    with reading(f"serial://{device.plug_in().path}?protocol={protocol}") as reader:
        start_ns = time.time_ns()
        device.send(b"\xff\0booting\r\n")
        play(device, reader, piece, pieces_per_s, until=lambda: reader.chunks)
    assert [set(reader.counts(channel)) for channel in ("EHZ", "EHN", "EHE")] == [{1}, {2}, {3}]
    assert reader.source.timing is timing
    if timing is Timing.GNSS:
        assert (reader.chunks[0].start_ns, reader.chunks[0].rate_hz) == (UTC_MS * 10**6, 100)
    else:
        assert start_ns - 1e9 < reader.chunks[0].start_ns < time.time_ns()


def test_a_wrong_rate_is_measured_and_reported(device, monkeypatch):
    monkeypatch.setattr(timeline, "_MEASURED_AFTER_S", 2.0)
    with reading(f"serial://{device.plug_in().path}?rate=100") as reader:
        play(device, reader, lambda _: b"7\n", 110, until=lambda: reader.notices and reader.chunks)
    assert "not rate=100: using the measured rate" in reader.notices[0]
    assert reader.chunks[-1].rate_hz == pytest.approx(110, rel=0.04)


def test_a_device_that_is_missing_and_then_unplugged_is_opened_again(device):
    with reading(f"serial://{device.path}?protocol=anyshake-v3") as reader:
        assert "plug it in" in reader.notices[0]
        for turn in (1, 2):

            def frame(number, value=turn):
                return anyshake_v3(value * ZNE, UTC_MS + 100 * number, True)

            play(device.plug_in(), reader, frame, 10, until=lambda value=turn: value in reader.counts())
            device.unplug()
            reader.read_until_told("waiting for it to come back", turn)


def test_an_sadc_is_set_up_and_its_gps_time_used(device):
    with reading(f"serial://{device.plug_in().path}?protocol=sadc&rate=50") as reader:
        reader.read_until(lambda: device.received().startswith(b"\x81"))
        device.send(b"V202")
        reader.read_until(lambda: device.received().endswith(b"\x84\4\4\4\0\0"))
        device.send(sadc_time(datetime(2024, 2, 29, 0, 0, 1, tzinfo=timezone.utc), True))
        device.send(sadc_sample(0, -5, 24) * 50)
        reader.read_samples(50)
    assert (reader.chunks[0].start_ns, reader.chunks[0].rate_hz) == ((UTC_MS + 1000) * 10**6, 50)


def test_the_wrong_protocol_is_pointed_out(device):
    with reading(f"serial://{device.plug_in().path}?protocol=anyshake-v3") as reader:
        device.send(b"32768\r\n" * 100)
        reader.read_until_told("speaks protocol=anyshake-v3 at baud=57600")


def test_a_second_reader_does_not_take_the_bytes(device):
    url = f"serial://{device.plug_in().path}"
    with reading(url), reading(url) as second:
        assert "no other program has it" in second.notices[0]


@pytest.mark.parametrize("name", ["serial0", "ttyS0", "ttyAMA0"])
def test_a_shakes_own_port_is_refused_also_through_a_link(tmp_path, monkeypatch, name):
    (tmp_path / "link").symlink_to(tmp_path / name)
    create_source(f"serial://{tmp_path / name}", "AM", "TEST", print)  # any other Pi may use it
    monkeypatch.setattr(shake, "SETTINGS_FOLDER", tmp_path)
    for path in (tmp_path / name, tmp_path / "link"):
        with pytest.raises(SourceError, match="own digitizer"):
            create_source(f"serial://{path}", "AM", "TEST", print)
