import random
import socket

import numpy as np
import pytest

from shakepick.firmware_bridge import shake
from shakepick.firmware_bridge.chunk import NS_PER_S
from shakepick.firmware_bridge.datacast.backlog import Backlog
from shakepick.firmware_bridge.datacast.chunker import DatagramChunker
from shakepick.firmware_bridge.datacast.datagram import Datagram, format_datagram, parse_datagram
from shakepick.firmware_bridge.datacast.joining import join_adjacent
from shakepick.firmware_bridge.datacast.senders import SenderFilter
from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.live_source import Timing
from support.datacast import START_S, datagrams
from support.ports import free_port
from support.recordings import shaking
from support.sources import joined, reading
from support.station import send_datagrams

OURS, OTHER = ("192.0.2.1", 4000), ("192.0.2.2", 4000)
RAMP = np.arange(-500, 500)


def chunked(payloads):
    chunker = DatagramChunker("AM", "TEST")
    return [chunk for payload in payloads for chunk in chunker.add(parse_datagram(payload))]


def test_a_datagram_is_read_to_the_millisecond_and_written_back():
    payload = b"{'EHZ', 1700000000.123, 16001, -42, 8388607}"
    datagram = parse_datagram(payload)
    assert (datagram.channel, datagram.start_ns) == ("EHZ", 1_700_000_000_123_000_000)
    assert datagram.counts.tolist() == [16001, -42, 8388607]
    assert format_datagram(datagram) == payload


def test_a_time_just_before_the_second_is_written_as_the_next():
    assert format_datagram(Datagram("EHZ", 59_999_600_000, RAMP[:1])) == b"{'EHZ', 60.000, -500}"


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"TERM",
        b"ALARM 2020-01-30T08:27:38Z",
        b"\xff\xfe\0\x01",
        b"{'EHZ', 1700000000.123, 16001, 159",
        b"{'EHZ', 1700000000.123}",
        b"{'EHZ', 1700000000.123, 1,, 2}",
        b"{'EHZ', 1700000000.123, nan}",
        b"{'EHZ', 1700000000.123, 4294967296}",
        b"{'EHZ', 9999999999.000, 1}",
        b"{'E/#', 1700000000.123, 1}",
        b"{'EHZ', 1700000000.123, " + b"1, " * 5000 + b"1}",
    ],
    ids=lambda payload: repr(payload[:40]),
)
def test_anything_but_a_whole_datagram_is_ignored(payload):
    assert parse_datagram(payload) is None


@pytest.mark.parametrize(
    ("channels", "rate_hz", "size"),
    [
        (["SHZ"], 50, 50),
        (["EHZ"], 100, 25),
        (["EHZ", "EHE", "EHN"], 100, 25),
        (["EHZ", "ENE", "ENN", "ENZ"], 100, 25),
        (["EHZ", "HDF"], 100, 25),
        (["EHZ"], 50, 50),
        (["HHZ"], 250, 50),
    ],
    ids=["RS1D V4", "RS1D", "RS3D", "RS4D", "RS&BOOM", "50 Hz EHZ", "250 Hz"],
)
def test_every_model_needs_no_settings(channels, rate_hz, size):
    chunks = chunked(datagrams([RAMP] * len(channels), START_S + 0.003, channels, rate_hz, size))
    assert {chunk.rate_hz for chunk in chunks} == {rate_hz}
    assert chunks[0].start_ns == START_S * NS_PER_S + 3_000_000
    assert all(joined(chunks, channel) == RAMP.tolist() for channel in channels)


@pytest.mark.parametrize("seed", range(10))
def test_the_rate_is_right_with_packets_lost_repeated_and_swapped(seed):
    dice = random.Random(seed)
    sent = datagrams([np.zeros(10_000, int)])
    payloads = [each for each in sent for _ in range(dice.choice([0, 0, 1, 1, 2]))]
    payloads[:2] = payloads[1::-1]
    chunks = chunked(payloads)
    assert len(chunks) == len(payloads)
    assert {chunk.rate_hz for chunk in chunks} == {100}


def test_joining_keeps_gaps_and_repeats():
    packets = chunked(datagrams([RAMP[:150], -RAMP[:150]]))
    chunks = join_adjacent(packets[:4] + packets[5:9] + packets[8:])
    assert [(chunk.channel, chunk.counts[0], len(chunk.counts)) for chunk in chunks] == [
        ("EHZ", -500, 50),
        ("EHN", 500, 150),
        ("EHZ", -425, 50),
        ("EHZ", -400, 50),
    ]


class Senders:
    """A filter whose datagrams are labelled with their sender."""

    def __init__(self, pinned_host=None):
        self.notices, self.admitted = [], []
        self._filter = SenderFilter(pinned_host, lambda _kind, text: self.notices.append(text))

    def cast(self, address, now_s, channels=("EHZ",)):
        for channel in channels:
            admitted = self._filter.admit(address, Datagram(channel, 0, address), now_s)
            self.admitted += [datagram.counts for datagram in admitted]


@pytest.mark.parametrize(
    ("other", "name"), [(OTHER, "192.0.2.2"), ((OURS[0], 4001), "192.0.2.1:4001")], ids=["host", "port"]
)
def test_a_second_shake_is_named_once_and_never_followed(other, name):
    senders = Senders()
    for cycle in range(1000):
        if cycle < 100:  # ours then falls silent
            senders.cast(OURS, cycle / 4)
        senders.cast(other, cycle / 4)
    assert senders.admitted == [OURS] * 100
    assert len(senders.notices) == 1
    assert name in senders.notices[0]


def test_two_shakes_behind_one_router_are_told_apart_when_we_start_in_mid_cycle():
    senders, other = Senders(), (OURS[0], 4001)
    senders.cast(OURS, 0, ["EHN"])
    for cycle in range(40):
        for address in (other, OURS):
            senders.cast(address, cycle / 4, ["EHZ", "EHE", "EHN"])
    assert senders.admitted[3:] == [OURS] * 120


def test_a_shake_that_restarts_on_a_new_port_loses_nothing():
    senders, restarted = Senders(), (OURS[0], 4001)
    for cycle in range(40):
        senders.cast(OURS if cycle < 10 else restarted, cycle / 4)
    assert senders.admitted == [OURS] * 10 + [restarted] * 30
    assert not senders.notices


def test_a_program_that_sends_each_datagram_from_a_new_socket_is_followed():
    senders = Senders()
    for cycle in range(40):
        senders.cast((OURS[0], 5000 + cycle), cycle / 4)
    assert len(senders.admitted) == 40


def test_a_shake_that_comes_back_with_a_new_address_is_followed_after_a_minute():
    senders = Senders()
    senders.cast(OURS, 0)
    for second in range(1, 70):
        senders.cast(OTHER, second)
    assert senders.admitted == [OURS] + [OTHER] * 10
    assert "now following" in senders.notices[-1]


def test_a_named_sender_wins_though_it_comes_second():
    senders = Senders(OURS[0])
    for address in (OTHER, OURS, OTHER):
        senders.cast(address, 0)
    assert senders.admitted == [OURS]


def test_on_a_shake_its_own_cast_wins(tmp_path, monkeypatch):
    monkeypatch.setattr(shake, "SETTINGS_FOLDER", tmp_path)
    (tmp_path / "ip.txt").write_text(OURS[0] + "\n")
    senders = Senders()
    for address in (OTHER, OURS, OTHER, OURS):
        senders.cast(address, 0)
    assert senders.admitted == [OTHER, OURS, OURS]


def test_samples_arrive_through_a_socket_after_junk():
    port = free_port(socket.SOCK_DGRAM)
    with reading(f"udp://127.0.0.1:{port}") as reader:
        send_datagrams([b"TERM", b"\0\xff", *datagrams([RAMP])], port)
        reader.read_samples(len(RAMP))
    assert reader.counts() == RAMP.tolist()
    assert reader.source.timing is Timing.HOST
    assert len(reader.notices) == 1


def test_a_port_that_rsudp_holds_is_an_error_and_not_a_silence():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as rsudp:
        rsudp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        rsudp.bind(("127.0.0.1", 0))
        with pytest.raises(SourceError, match="stop the program that has it"):
            reading(f"udp://127.0.0.1:{rsudp.getsockname()[1]}")


def test_a_full_backlog_holds_minutes_of_an_rs3d_in_order():
    backlog, added, taken = Backlog(), [], []
    for payload in datagrams(shaking(1200) + 16_000):
        if not backlog.is_full:
            added.append((payload, ("127.0.0.1", 5000)))
            backlog.add(*added[-1])
    assert backlog.is_full
    while backlog:
        taken += backlog.take_batch()
    assert taken == added
    assert len(added) > 12 * 300
