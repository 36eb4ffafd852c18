"""Seeded damage to every wire format: no parser raises, and none holds on to what it was sent."""

import contextlib
import pickle
import random

import numpy as np
import pytest

from shakepick.edge.errors import StationError
from shakepick.edge.picker import Picker
from shakepick.edge.station.packet_loss import PacketLoss
from shakepick.firmware_bridge.datacast.chunker import DatagramChunker
from shakepick.firmware_bridge.datacast.datagram import parse_datagram
from shakepick.firmware_bridge.datacast.senders import SenderFilter
from shakepick.firmware_bridge.digitizers.timeline import Timeline
from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.seedlink.record import decode_record
from shakepick.firmware_bridge.sources import create_source
from support.datacast import START_S, datagrams
from support.digitizers import PROTOCOLS, anyshake_v2, anyshake_v3
from support.fuzz import SEEDS, mutated
from support.picking import START_NS, model
from support.recordings import shaking, stream
from support.seedlink import SeedLinkServer, in_sending_order, to_records
from support.sources import reading
from support.station import QUICK_MODEL

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
COUNTS = shaking(30, [10])


def held_bytes(*parts):
    return len(pickle.dumps(parts))


def pick_all(chunks):
    """Whatever a parser lets through goes on to these two."""
    picker, loss = Picker(model(QUICK_MODEL)), PacketLoss()
    for chunk in chunks:
        loss.add(chunk)
        with contextlib.suppress(StationError):
            picker.feed(chunk)
    with contextlib.suppress(StationError):
        picker.flush()
    assert 0 <= (loss.share or 0) <= 1


def ignore(kind, text):
    pass


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_datagrams(seed):
    dice, chunker = random.Random(seed), DatagramChunker("AM", "TEST")
    payloads = [mutated(each, dice) if dice.random() < 0.5 else each for each in datagrams(COUNTS)]
    parsed = [each for each in map(parse_datagram, payloads) if each]
    assert len(payloads) / 3 < len(parsed) < len(payloads)
    pick_all(chunk for datagram in parsed for chunk in chunker.add(datagram))


@pytest.mark.parametrize("seed", SEEDS)
def test_well_formed_datagrams_with_wild_values(seed):
    dice, chunker, chunks = random.Random(seed), DatagramChunker("AM", "TEST"), []
    for _ in range(12):
        size, rate_hz = dice.choice([1, 2, 25, 500]), dice.choice([1, 7.3, 50, 100, 100, 2000])
        counts = np.random.default_rng(seed).choice(
            [0, 1, -(2**31), 2**31 - 1], (3, size * dice.randint(1, 40))
        )
        start_s = dice.choice([0, 6.9e9, START_S, START_S + dice.uniform(-100, 100)])
        channels = dice.sample(["EHZ", "EHZ", "EHN", "EHE", "SHZ", "HDF", "ENZ", "123"], 3)
        for payload in datagrams(counts[:, : round(20 * rate_hz)], start_s, channels, rate_hz, size):
            chunks += chunker.add(parse_datagram(payload))
    assert chunks
    pick_all(chunks)


def test_endless_new_senders_and_channels_fill_no_memory():
    dice, chunker, senders = random.Random(0), DatagramChunker("AM", "TEST"), SenderFilter(None, ignore)
    for number in range(10_000):
        datagram = parse_datagram(b"{'%03X', %d, 1}" % (dice.randrange(4096), dice.randrange(10**9)))
        host = f"10.0.{dice.randrange(256)}.{dice.randrange(256)}" if number % 2 else "127.0.0.1"
        for admitted in senders.admit((host, dice.randrange(65536)), datagram, number / 10):
            chunker.add(admitted)
    assert held_bytes(chunker, senders) < 20_000


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_damaged_serial_streams(protocol, seed):
    create, encode = PROTOCOLS[protocol]
    dice, decoder, timeline = random.Random(seed), create(), Timeline("AM", "TEST", "00", 1e-4)
    pieces, chunks, now_s = encode(COUNTS[:, :1200]), [], 0
    for piece in pieces:
        now_s += dice.choice([0, 1, 1, 1, 2]) * 12 / len(pieces) + 5 * (dice.random() < 2 / len(pieces))
        frames = decoder.feed(mutated(piece, dice) if dice.random() < 0.1 else piece)
        chunks += timeline.add(frames, now_s, START_NS)
    assert decoder.skipped_bytes
    pick_all(chunks + timeline.flush(START_NS))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("protocol", "size"), [("anyshake-v2", 5), ("anyshake-v3", 10)])
def test_whole_frames_with_wild_times(protocol, size, seed):
    dice, decoder, timeline = random.Random(seed), PROTOCOLS[protocol][0](), Timeline("AM", "TEST", "00", 0)
    encode, chunks, time_ms, has_gnss = anyshake_v2 if size == 5 else anyshake_v3, [], 0, False
    for number in range(1000):
        time_ms += dice.choice([0, 1, -1000, *[10 * size] * 50])
        if dice.random() < 0.02:
            time_ms, has_gnss = dice.choice([0, -5, 2**62, START_S * 1000]), dice.random() < 0.5
        frames = decoder.feed(encode(COUNTS[:, :size], time_ms, has_gnss))
        chunks += timeline.add(frames, number / 10, START_NS)
    assert chunks
    pick_all(chunks)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_endless_junk_fills_no_memory(protocol):
    decoder = PROTOCOLS[protocol][0]()
    for block in (np.random.default_rng(0).bytes(4096), b"1" * 4096, b"\xfc\x1b\xfa\xde\x01\xfe\x81\0" * 128):
        for _ in range(30):
            decoder.feed(block)
        assert held_bytes(decoder) < 40_000


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("encoding", "dtype"), [("STEIM1", "i4"), ("STEIM2", "i4"), ("FLOAT32", "f4")])
def test_damaged_records(encoding, dtype, seed):
    dice, chunks, refused = random.Random(seed), [], 0
    for record in to_records(stream(COUNTS.astype(dtype)), encoding=encoding) * 2:
        damaged = mutated(record[:64], dice) + record[64:] if dice.random() < 0.7 else mutated(record, dice)
        try:
            chunks.append(decode_record(damaged[:512].ljust(512, b"\0")))
        except SourceError:
            refused += 1
    assert refused
    pick_all(filter(None, chunks))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_seedlink_stream_is_recovered_from(seed):
    dice, records = random.Random(seed), in_sending_order(stream(COUNTS[:1]))
    junk = b"".join(mutated(b"SL000000" + records[0], dice) for _ in range(20))
    with SeedLinkServer(records, junk) as server, reading(f"{server.url}?timeout=0.4") as reader:
        reader.read_until_told("trying again")
        server.fault = "forgetful"
        reader.read_until(lambda: reader.counts()[-1000:] == COUNTS[0, -1000:].tolist())


def test_damaged_source_urls():
    dice, refused = random.Random(0), 0
    urls = [
        b"udp://[::1]:8888?sender=::1",
        b"seedlink://h:1?select=EH?&timeout=5",
        b"serial:///a/b?baud=9600",
    ]
    for url in urls * 500:
        try:
            create_source(mutated(url, dice).decode("latin-1"), "AM", "TEST", ignore)
        except SourceError:
            refused += 1
    assert refused
