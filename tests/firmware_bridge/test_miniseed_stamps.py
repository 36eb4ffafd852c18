"""Each record's samples get its stamp's time, in miniSEED 2 and 3."""

import gzip
import sys

import numpy as np
import obspy
import pytest

from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.files.reader import read_chunks
from support.recordings import MIDNIGHT, shaking, stream
from support.seedlink import to_records
from support.shared import shared_data
from support.sources import joined

RECORD_SAMPLES = 200
COUNTS = shaking(200)[:2]
FIRSTS = np.arange(0, COUNTS.shape[1], RECORD_SAMPLES)
STAMPS_S = {
    "steady": FIRSTS / 100,
    "slow": FIRSTS / 99.9,
    "fast": FIRSTS / 100.1,
    "wandering": FIRSTS / 100 + 0.03 * np.sin(FIRSTS / 2000),
    "leap second": FIRSTS / 100 - (FIRSTS >= 10_000),
}


def version_2(counts, channel, start):
    (record,) = to_records(stream([counts], start=start, channels=[channel]))
    return record


def version_3(counts, channel, start):
    pymseed = pytest.importorskip("pymseed")
    record = pymseed.MS3Record(reclen=4096, encoding=pymseed.DataEncoding.STEIM2)
    record.sourceid, record.formatversion = pymseed.nslc2sourceid("AM", "TEST", "", channel), 3
    record.starttime, record.samprate = start.ns, 100.0
    return b"".join(record.generate(np.ascontiguousarray(counts), "i"))


def records(encode, stamps_s):
    return [
        encode(row[first : first + RECORD_SAMPLES], channel, MIDNIGHT + 100 + stamp_s)
        for first, stamp_s in zip(FIRSTS, stamps_s)
        for row, channel in zip(COUNTS, ("EHZ", "EHN"))
    ]


def read(tmp_path, content, name="file"):
    (tmp_path / name).write_bytes(content)
    problems = []
    return list(read_chunks([tmp_path / name], on_problem=problems.append)), problems


def assert_stamped(chunks, stamps_s):
    for row, channel in zip(COUNTS, ("EHZ", "EHN")):
        own = [chunk for chunk in chunks if chunk.channel == channel]
        assert joined(own, channel) == row.tolist()
        times_ns = [chunk.time_ns(at) for chunk in own for at in range(0, len(chunk.counts), RECORD_SAMPLES)]
        assert (np.array(times_ns) - (MIDNIGHT + 100).ns) / 1e9 == pytest.approx(stamps_s, abs=0.003)


@pytest.mark.parametrize("encode", [version_2, version_3])
@pytest.mark.parametrize("clock", STAMPS_S)
def test_samples_keep_to_their_stamps(tmp_path, encode, clock):
    parts = records(encode, STAMPS_S[clock])
    if clock == "leap second" and encode is version_2:  # flagged, so that ObsPy joins the records across it
        parts[98:100] = [part[:36] + bytes([part[36] | 0x10]) + part[37:] for part in parts[98:100]]
    chunks, problems = read(tmp_path, b"".join(parts))
    assert_stamped(chunks, STAMPS_S[clock])
    assert not problems
    assert clock != "steady" or len(chunks) == 2


def test_a_compressed_file_keeps_to_its_stamps(tmp_path):
    chunks, _ = read(tmp_path, gzip.compress(b"".join(records(version_2, STAMPS_S["slow"]))), "file.gz")
    assert_stamped(chunks, STAMPS_S["slow"])


@pytest.mark.parametrize("damage", [lambda record: record[:100], lambda record: record[:-9] + b"123456789"])
def test_a_damaged_miniseed_3_record_costs_only_itself(tmp_path, damage):
    parts = records(version_3, STAMPS_S["steady"])
    parts[2] = damage(parts[2])
    chunks, problems = read(tmp_path, b"".join(parts))
    assert joined(chunks) == np.delete(COUNTS[0], np.s_[200:400]).tolist()
    assert joined(chunks, "EHN") == COUNTS[1].tolist()
    assert problems and all("damaged" in problem for problem in problems)


def test_miniseed_3_is_named_where_pymseed_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymseed", None)
    with pytest.raises(SourceError, match="is miniSEED 3, which needs pymseed"):
        read(tmp_path, b"MS\x03" + bytes(100))


def test_libmseeds_twins_give_the_same_samples():
    pytest.importorskip("pymseed")
    old, new = (shared_data(f"faults/miniseed3/testdata-3channel-signal.mseed{version}") for version in "23")
    chunks = list(read_chunks([new]))
    for trace in obspy.read(str(old)):
        assert joined(chunks, trace.stats.channel) == trace.data.tolist()
        assert (
            min(each.start_ns for each in chunks if each.channel == trace.stats.channel)
            == trace.stats.starttime.ns
        )
