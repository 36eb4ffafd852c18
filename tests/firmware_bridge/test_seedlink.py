import numpy as np
import obspy
import pytest
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection

from shakepick.firmware_bridge.errors import SourceError
from shakepick.firmware_bridge.seedlink.record import decode_record
from support.ports import free_port
from support.recordings import MIDNIGHT, shaking, stream
from support.seedlink import SeedLinkServer, in_sending_order, to_records
from support.sources import joined, reading

COUNTS = shaking(30, [10])
RECORDS = in_sending_order(stream(COUNTS))


def has_each_sample_once(reader):
    return [reader.counts(channel) for channel in ("EHZ", "EHN", "EHE")] == COUNTS.tolist()


def samples_in(records):
    return sum(len(decode_record(record).counts) for record in records)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    ("encoding", "dtype", "most_bits"),
    [
        ("STEIM1", "i4", 29),
        ("STEIM2", "i4", 27),
        ("INT16", "i2", 15),
        ("INT32", "i4", 31),
        ("FLOAT32", "f4", 20),
        ("FLOAT64", "f8", 40),
    ],
)
def test_records_read_as_obspy_wrote_them(encoding, dtype, most_bits, byteorder):
    sizes = np.repeat(2.0 ** np.arange(most_bits + 1), 50)
    counts = (np.random.default_rng(0).uniform(-1, 1, len(sizes)) * sizes).astype(dtype)
    start = obspy.UTCDateTime("2024-12-31T23:59:59.999612")
    records = to_records(stream([counts], start=start), encoding=encoding, byteorder=byteorder)
    chunks = [decode_record(record) for record in records]
    assert joined(chunks) == counts.tolist()
    assert (chunks[0].network, chunks[0].station, chunks[0].start_ns) == ("AM", "TEST", start.ns)
    assert all(before.end_ns == after.start_ns for before, after in zip(chunks, chunks[1:]))


@pytest.mark.parametrize("rate_hz", [18.78, 20.032, 50, 128, 250])
def test_a_records_rate(rate_hz):
    (record,) = to_records(stream(COUNTS[:1, :100], rate_hz=rate_hz))
    assert decode_record(record).rate_hz == pytest.approx(rate_hz, rel=1e-6)


def test_a_changed_bit_in_steim_data_is_noticed():
    record = bytearray(RECORDS[0])
    record[103] ^= 4
    with pytest.raises(SourceError, match="check value"):
        decode_record(bytes(record))


def test_obspys_client_reads_the_test_server():
    with SeedLinkServer(RECORDS) as server:
        client = SeedLinkConnection(timeout=30)
        client.set_sl_address(f"127.0.0.1:{server.port}")
        client.add_stream("AM", "TEST", "EH?", -1, None)
        traces = obspy.Stream([client.collect().get_trace() for _ in RECORDS]).merge()
        client.close()
    assert [traces.select(component=code)[0].data.tolist() for code in "ZNE"] == COUNTS.tolist()


def test_packets_cut_anywhere_arrive_whole():
    with SeedLinkServer(RECORDS, write_bytes=37) as server, reading(server.url) as reader:
        reader.read_samples(COUNTS.size)
    assert has_each_sample_once(reader)
    assert server.commands[:4] == ["HELLO", "STATION TEST AM", "DATA", "END"]
    assert reader.chunks[0].start_ns == MIDNIGHT.ns


def test_select_narrows_the_channels():
    with SeedLinkServer(RECORDS) as server, reading(f"{server.url}?select=EHZ") as reader:
        reader.read_samples(COUNTS.shape[1])
    assert reader.counts() == COUNTS[0].tolist()


def test_damaged_records_other_stations_and_a_second_sensor_are_left_out():
    second_sensor = stream(COUNTS[:1, :100])
    second_sensor[0].stats.location = "10"
    strangers = [bytes(512), *to_records(stream(COUNTS[:1, :100], "ELSE")), *to_records(second_sensor)]
    with SeedLinkServer(RECORDS[:5] + strangers + RECORDS[5:]) as server, reading(server.url) as reader:
        reader.read_samples(COUNTS.size)
    assert has_each_sample_once(reader)
    assert "cannot be read" in reader.notices[0]
    assert "several sensors" in reader.notices[1]


@pytest.mark.parametrize("fault", [None, "forgetful"])
def test_a_lost_connection_resumes_after_the_last_packet_though_the_numbers_wrap(fault):
    with SeedLinkServer(RECORDS[:10], fault, first_sequence=0xFFFFF6) as server, reading(
        server.url
    ) as reader:
        reader.read_samples(samples_in(RECORDS[:10]))
        server.hang_up()
        server.records += RECORDS[10:]
        reader.read_samples(COUNTS.size)
    assert has_each_sample_once(reader)
    assert any(command.startswith("DATA 000000 2024,02,29,00,00,") for command in server.commands)


def test_a_new_run_starts_a_little_before_the_last_one_ended():
    counts = shaking(400)[:1]
    records = in_sending_order(stream(counts))
    with SeedLinkServer(records[:100]) as server:
        with reading(server.url) as first:
            first.read_samples(samples_in(records[:100]))
        server.records += records[100:]
        with reading(server.url, first.source.bookmark()) as second:
            second.read_until(lambda: second.counts()[-50:] == counts[0, -50:].tolist())
    assert 60e9 < first.chunks[-1].end_ns - second.chunks[0].start_ns < 150e9


def test_a_server_that_starts_late_is_waited_for():
    port = free_port()
    with reading(f"seedlink://127.0.0.1:{port}") as reader:
        reader.read_until_told("trying again")
        with SeedLinkServer(RECORDS, port=port):
            reader.read_samples(COUNTS.size)
    assert has_each_sample_once(reader)


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ("mute", "did not answer HELLO within 0.4 s"),
        ("error", "answered STATION TEST AM with 'ERROR'"),
        ("keepalives", "sent only keepalives for 0.4 s"),
        (b"ERROR\r\n", "ended the stream with ERROR"),
        (b"x" * 600, "other than SeedLink 3 packets"),
    ],
    ids=["mute", "error", "keepalives", "error later", "junk"],
)
def test_a_bad_server_is_timed_out_explained_and_tried_again(fault, why):
    with SeedLinkServer(RECORDS, fault) as server, reading(f"{server.url}?timeout=0.4") as reader:
        reader.read_until_told(why)
        server.fault = None
        reader.read_samples(COUNTS.size)
    assert has_each_sample_once(reader)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_the_death_of_the_thread_is_an_error(monkeypatch):
    monkeypatch.setattr("shakepick.firmware_bridge.seedlink.source.decode_record", lambda _: 1 / 0)
    with SeedLinkServer(RECORDS) as server, reading(server.url) as reader:  # noqa: SIM117
        with pytest.raises(SourceError, match="thread died"):
            reader.read_samples(1)
