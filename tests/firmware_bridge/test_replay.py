import numpy as np
import pytest

from shakepick.firmware_bridge.datacast.datagram import parse_datagram
from shakepick.firmware_bridge.datacast.replay import replay, timed_datagrams
from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.recorded_source import read_station
from support.datacast import datagrams
from support.recordings import shaking, stream, write

COUNTS = shaking(10)


def played(path, station_id=None):
    return [payload for _, payload in timed_datagrams(read_station(str(path), station_id, pytest.fail))]


@pytest.mark.parametrize(("channel", "rate_hz", "size"), [("EHZ", 100, 25), ("SHZ", 50, 50)])
def test_a_recording_is_cut_as_a_shake_cuts_it(tmp_path, channel, rate_hz, size):
    path = write(stream(COUNTS, channels=[channel], rate_hz=rate_hz), tmp_path / "a.mseed")
    assert played(path) == datagrams(COUNTS, channels=[channel], rate_hz=rate_hz, size=size)


def test_channels_are_interleaved(tmp_path):
    payloads = played(write(stream(COUNTS), tmp_path / "a.mseed"))
    starts_ns = [parse_datagram(payload).start_ns for payload in payloads]
    assert sorted(payloads) == sorted(datagrams(COUNTS))
    assert starts_ns == sorted(starts_ns)


def test_a_recorded_datacast_is_sent_as_it_came(tmp_path):
    (tmp_path / "cast.txt").write_bytes(b"\r\n".join([b"TERM", *datagrams(COUNTS)]))
    assert sorted(played(tmp_path / "cast.txt")) == sorted(datagrams(COUNTS))


def test_metres_per_second_are_scaled_up_to_counts(tmp_path):
    payloads = played(write(stream(COUNTS[:1] * 1e-9), tmp_path / "a.mseed"))
    counts = np.concatenate([parse_datagram(payload).counts for payload in payloads])
    assert counts.tolist() == (100 * COUNTS[0]).tolist()


def test_one_of_several_stations_must_be_chosen(tmp_path):
    path = write(stream(COUNTS[:1], "ONE") + stream(COUNTS[1:2], "TWO"), tmp_path / "a.mseed")
    with pytest.raises(SourceError, match=r"choose one of AM\.ONE, AM\.TWO"):
        played(path)
    assert played(path, "AM.TWO") == datagrams(COUNTS[1:2])


def test_the_destination_must_be_udp():
    with pytest.raises(SourceError, match="udp://HOST:8888"):
        replay([], "127.0.0.1:8888")
