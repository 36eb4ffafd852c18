import gzip
import os
import tracemalloc
from collections import defaultdict

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.files import miniseed
from shakepick.firmware_bridge.files.piece import Period
from shakepick.firmware_bridge.files.reader import read_chunks
from support.recordings import MIDNIGHT, shaking, stream, write, write_sds
from support.shared import shared_data

COUNTS = shaking(60)


def read(*paths, **options):
    """The samples by station and channel, and the problems. Checks the order on the way."""
    problems, parts = [], defaultdict(list)
    chunks = list(read_chunks(paths, on_problem=problems.append, **options))
    assert [chunk.start_ns for chunk in chunks] == sorted(chunk.start_ns for chunk in chunks)
    for chunk in chunks:
        assert len(chunk.counts) <= 600 * chunk.rate_hz + 1
        parts[chunk.station, chunk.channel].append(chunk.counts)
    return {key: np.concatenate(counts).tolist() for key, counts in parts.items()}, problems


def samples_of(traces):
    samples = defaultdict(list)
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime):
        samples[trace.stats.station, trace.stats.channel] += trace.data.tolist()
    return samples


def records_of(traces, tmp_path, length=512, **options):
    content = write(traces, tmp_path / "whole", reclen=length, **options).read_bytes()
    return [content[first : first + length] for first in range(0, len(content), length)]


def saved(tmp_path, parts):
    (tmp_path / "file").write_bytes(b"".join(parts))
    return tmp_path / "file"


@pytest.mark.parametrize("name", ["rs3d-gaps", "rs4d-regional", "rboom-pressure"])
def test_real_files_give_obspys_samples(name):
    path = shared_data(f"shake/{name}.mseed")
    assert read(path) == (samples_of(obspy.read(str(path))), [])


@pytest.mark.parametrize(
    ("file_format", "options"),
    [
        ("MSEED", {"reclen": 256, "byteorder": "<"}),
        ("MSEED", {"reclen": 8192, "encoding": "INT32"}),
        ("GSE2", {}),
        ("SLIST", {}),
    ],
)
def test_many_stations_in_one_file(tmp_path, file_format, options):
    traces = stream(COUNTS, "ONE") + stream(-COUNTS, "TWO", MIDNIGHT - 30.0005)
    assert read(write(traces, tmp_path / "a[1]", file_format, **options)) == (samples_of(traces), [])


def test_one_channel_per_file_by_folder_or_glob_and_each_file_once(tmp_path):
    traces = stream(COUNTS)
    for trace in traces:
        write(trace, tmp_path / "deep" / f"{trace.id}.sac", "SAC")
    (tmp_path / ".DS_Store").write_bytes(b"junk")
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    assert read(tmp_path) == read(tmp_path / "deep" / "*.sac", tmp_path) == (samples_of(traces), [])


def test_a_recorded_datacast_gives_the_samples_of_its_miniseed():
    samples, problems = read(shared_data("shake/rs4d-local-1.datacast.txt"))
    vertical = obspy.read(str(shared_data("shake/rs4d-local-1.mseed"))).select(channel="EHZ")[0]
    assert (len(samples), problems) == (4, [])
    assert samples["SHAKE", "EHZ"] == vertical.data[:11_000].tolist()


def test_a_compressed_file(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"".join(records_of(stream(COUNTS), tmp_path))))
    assert read(tmp_path / "a.gz") == (samples_of(stream(COUNTS)), [])


def test_a_period_of_an_sds_archive_opens_only_its_days(tmp_path):
    traces = stream(shaking(1500), start=MIDNIGHT - 700)
    write_sds(traces, tmp_path)
    (tmp_path / "AM.TEST..EHZ.D.2023.100").write_text("never opened")
    period = Period((MIDNIGHT - 650).ns, (MIDNIGHT + 5).ns)
    assert read(tmp_path, period=period) == (samples_of(traces.slice(MIDNIGHT - 650, MIDNIGHT + 4.99)), [])


@given(seed=st.integers(0, 1000), block_bytes=st.sampled_from([8192, 9000, 2**21]))
def test_records_of_any_order_and_length_with_junk_between(tmp_path, monkeypatch, seed, block_bytes):
    monkeypatch.setattr(miniseed, "_BLOCK_BYTES", block_bytes)
    one, two = stream(COUNTS, "ONE"), stream(-COUNTS, "TWO")
    parts = records_of(one, tmp_path) + records_of(two, tmp_path, 4096, byteorder="<")
    random = np.random.default_rng(seed)
    junk = random.bytes(random.integers(1, 10_000))
    parts.append(junk)
    samples, (problem,) = read(saved(tmp_path, [parts[at] for at in random.permutation(len(parts))]))
    assert samples == samples_of(one + two)
    assert f"{len(junk)} bytes are not whole records" in problem


@pytest.mark.parametrize("damage", ["cut", "encoding"])
def test_a_damaged_record_costs_only_itself(tmp_path, damage):
    parts = records_of(stream(COUNTS[:1]), tmp_path)
    expected = samples_of(obspy.read(str(saved(tmp_path, parts[:5] + parts[6:]))))
    parts[5] = parts[5][:300] if damage == "cut" else parts[5][:52] + b"\x63" + parts[5][53:]
    samples, (problem,) = read(saved(tmp_path, parts))
    assert samples == expected
    assert "damaged" in problem and str(tmp_path / "file") in problem


@given(seed=st.integers(0, 10_000))
def test_no_damage_crashes_the_reader(tmp_path, seed):
    content = np.frombuffer(b"".join(records_of(stream(COUNTS), tmp_path)), np.uint8).reshape(-1, 512).copy()
    random = np.random.default_rng(seed)
    content[random.integers(1, len(content), 20), random.integers(0, 80, 20)] = random.integers(0, 256, 20)
    chunks = list(read_chunks([saved(tmp_path, [content.tobytes()])], on_problem=lambda problem: None))
    assert sum(len(chunk.counts) for chunk in chunks) > COUNTS.size / 3


def test_log_channels_are_passed_over(tmp_path):
    log = stream([np.frombuffer(b"GPS locked", "S1")], channels=["LOG"], rate_hz=0)
    path = saved(tmp_path, records_of(log, tmp_path) + records_of(stream(COUNTS), tmp_path))
    assert read(path) == (samples_of(stream(COUNTS)), [])


def test_each_unreadable_path_is_named_and_the_rest_are_read(tmp_path):
    write(stream(COUNTS), tmp_path / "good")
    (tmp_path / "empty").touch()
    (tmp_path / "notes.txt").write_text("no waveform")
    (tmp_path / "dangling").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe")
    samples, problems = read(tmp_path, tmp_path / "typo")
    assert samples == samples_of(stream(COUNTS))
    names = {problem.split()[0] for problem in problems}
    assert names == {str(tmp_path / name) for name in ("empty", "notes.txt", "dangling", "pipe", "typo")}


def test_nothing_to_read_is_an_error_at_once(tmp_path):
    with pytest.raises(SourceError, match="typo matches no file"):
        read_chunks([tmp_path / "typo"])


def test_memory_does_not_grow_with_a_files_size(tmp_path):
    path = write(stream(np.zeros((3, 6_000_000), np.int32)), tmp_path / "large", encoding="INT32")
    tracemalloc.start()
    sample_count = sum(len(chunk.counts) for chunk in read_chunks([path]))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sample_count == 18_000_000
    assert peak_bytes < path.stat().st_size / 3
