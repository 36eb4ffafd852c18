"""The store of cuttings: what goes in comes out, and what is deleted when."""

import functools
import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import obspy
import pytest

from shakepick.central.catalogue import database, magnitudes
from shakepick.central.errors import CentralError
from shakepick.central.magnitude import Magnitude
from shakepick.central.waveforms import miniseed, pieces, retention, store
from shakepick.central.waveforms.retention import Retention
from shakepick.edge.waveform_message import Piece
from shakepick.firmware_bridge.chunk import Chunk
from support.networks import START_NS, Earthquake, network, place
from support.shaking import in_pieces, save_events, true_event

DAY_NS = 86_400 * 10**9
ALL_TIME_NS = START_NS - DAY_NS, START_NS + DAY_NS


@pytest.fixture
def connection(tmp_path):
    with closing(store.open_for_writing(tmp_path)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        yield connection


@pytest.fixture
def reader(tmp_path):
    return store.WaveformStore(tmp_path)


def noise(station="S0", start_s=0.0, count=3000, channel="EHZ", size=2**20):
    counts = np.random.default_rng(count).integers(-size, size, count).astype(np.int32)
    return Chunk("XX", station, "00", channel, START_NS + round(start_s * 1e9), 100.0, counts)


def add(connection, chunks, now_ns=START_NS):
    return [pieces.add(connection, Piece(chunk), now_ns) for chunk in chunks]


@pytest.mark.parametrize("seed", range(8))
def test_shuffled_repeated_and_overlapping_pieces_give_each_sample_once(connection, reader, seed):
    random = np.random.default_rng(seed)
    counts = random.integers(-1000, 1000, 3000).astype(np.int32)
    counts[random.integers(0, 3000, 4)] = -(2**31), 2**31 - 1, 2**29, 0  # too far for Steim
    whole = Chunk(
        "XX", "SCHOOL-ONE", "", "EHZ", START_NS + 123_456, (100.0, 18.78, 50.003, 250.0)[seed % 4], counts
    )
    if seed >= 6:
        whole = replace(whole, counts=random.normal(size=3000).astype((np.float32, np.float64)[seed % 2]))
    parts = in_pieces([whole], 2400) + [
        whole.part(i, i + random.integers(1, 700)) for i in range(0, 3000, 170)
    ]
    parts = [parts[index] for index in random.permutation(len(parts))]
    add(
        connection,
        [replace(each, start_ns=each.start_ns + int(random.integers(-5e5, 5e5))) for each in parts],
    )
    assert not any(add(connection, parts))
    (run,) = reader.read("XX.SCHOOL-ONE", *ALL_TIME_NS)
    assert np.array_equal(run.counts, whole.counts)
    assert (run.station, run.rate_hz) == ("SCHOOL-ONE", whole.rate_hz)
    assert abs(run.start_ns - whole.start_ns) <= 5e5


def test_queries_by_codes_and_time(connection, reader):
    chunks = [noise(), noise(start_s=40), noise(channel="EHN"), noise(channel="ENZ"), noise("S1")]
    add(connection, in_pieces(chunks))
    span_ns = START_NS + 12 * 10**9, START_NS + 43 * 10**9
    first, second = reader.read("XX.S0", *span_ns, channel="?HZ")
    assert np.array_equal(first.counts, chunks[0].counts[1200:]) and len(second.counts) == 300
    assert [span[2:4] for span in reader.spans("XX.S0", *span_ns, "0?", "EHZ")] == [
        (each.start_ns, each.end_ns) for each in (first, second)
    ]
    assert [span.channel for span in reader.spans("XX.S0")] == ["EHN", "EHZ", "EHZ", "ENZ"]
    assert reader.read("XX.S0", *span_ns, location="") == reader.read("XX.S9", *span_ns) == []
    assert list(reader.senders()) == ["XX.S0", "XX.S1"]


def test_many_threads_read_while_one_writes(connection, reader):
    whole = noise(count=20_000)
    with ThreadPoolExecutor(4) as threads:
        readings = []
        for piece in in_pieces([whole]):
            add(connection, [piece])
            readings += [threads.submit(reader.read, "XX.S0", *ALL_TIME_NS) for _ in range(2)]
        for (run,) in (each.result() for each in readings):
            assert np.array_equal(run.counts, whole.counts[: len(run.counts)])


def test_long_codes_stay_apart_in_miniseed():
    records = b"".join(miniseed.to_records(noise(name)) for name in ("SCHOOL1", "SCHOOL2", "R1234"))
    names = [trace.stats.station for trace in obspy.read(io.BytesIO(records))]
    assert len(set(names)) == 3 and "R1234" in names


def test_a_missing_store_is_empty_and_a_damaged_one_is_explained(reader):
    assert reader.read("XX.S0", *ALL_TIME_NS) == [] and reader.counts()["bytes"] == 0
    reader.path.write_text("no database " * 100)
    with pytest.raises(CentralError, match="move it away"):
        reader.spans("XX.S0")


@pytest.fixture
def appraise():
    """XX.S0 has picked an ML 4 at 0 s, an ML 2 at 1000 s, and an event that was withdrawn at 2000 s."""
    catalogue = database.open_in_memory()
    known = [true_event(f"at{s}", Earthquake(*place(2, 1), time_s=s), network(1)) for s in (0, 1000, 2000)]
    save_events(catalogue, known)
    save_events(catalogue, [replace(known[2], arrivals=(), withdrawn=True)])
    for name, value in (("at0", 4.0), ("at1000", 2.0)):
        magnitudes.save(catalogue, name, Magnitude(value, 0.1, 3), ())
    return functools.partial(magnitudes.worth, catalogue)


def starts_s(reader, name="XX.S0"):
    return [(span.start_ns - START_NS) // 10**9 for span in reader.spans(name)]


def test_only_the_cuttings_of_events_outlast_their_days(connection, reader, appraise):
    add(connection, in_pieces([*(noise(start_s=s) for s in (-5, 500, 995, 1995)), noise("S1")]))
    add(connection, [noise(start_s=-5000, count=500)], START_NS + 2 * DAY_NS)  # old, but it came late
    assert not retention.expire(connection, Retention(), appraise, START_NS + 2 * DAY_NS)
    while retention.expire(connection, Retention(), appraise, START_NS + 4 * DAY_NS):
        pass
    assert (starts_s(reader), starts_s(reader, "XX.S1")) == ([-5000, -5, 995], [])


def fit(connection, disk_mb, appraise):
    while retention.make_room(connection, Retention(disk_mb), appraise):
        pass
    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def test_a_flood_pushes_out_only_its_own_cuttings(connection, reader, appraise):
    add(connection, in_pieces([noise(start_s=-5), noise(start_s=500), noise("S1", count=200_000)]))
    assert reader.counts()["bytes"] > 1e6
    fit(connection, 1, appraise)
    assert reader.path.stat().st_size < 1e6
    assert starts_s(reader) == [-5, 500] and 0 < starts_s(reader, "XX.S1")[0] < 2000


def test_in_a_store_full_of_events_the_smallest_go_first(connection, reader, appraise):
    channels = ("EHZ", "EHN", "EHE")
    add(connection, in_pieces(noise(start_s=s, count=17_000, channel=c) for s in (0, 1000) for c in channels))
    fit(connection, 1.2, appraise)
    large, small = (
        reader.read("XX.S0", START_NS + s * 10**9, START_NS + (s + 500) * 10**9) for s in (0, 1000)
    )
    assert [len(run.counts) for run in large] == [17_000] * 3
    assert sum(len(run.counts) for run in small) < 3 * 17_000
