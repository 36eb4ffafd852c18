"""No record, date or refusal stops a SeedLink source for good."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.firmware_bridge.seedlink.framing import Framer
from shakepick.firmware_bridge.seedlink.record import decode_record
from shakepick.firmware_bridge.seedlink.repeats import RepeatFilter
from support.recordings import MIDNIGHT, shaking, stream
from support.seedlink import SeedLinkServer, in_sending_order, to_records
from support.sources import joined, reading

COUNTS = shaking(60)[:1]
RECORDS = in_sending_order(stream(COUNTS))
HEALTH = stream(np.ones((1, 20), np.int32), channels=["VEP"], rate_hz=0.1)


def counts_of(records):
    return joined(map(decode_record, records))


def with_length_exponent(record, exponent):
    return record[:54] + bytes([exponent]) + record[55:]


ODD_RECORDS = {
    "256 bytes": to_records(HEALTH, 256)[0],
    "4096 bytes": to_records(HEALTH, 4096)[0],
    "padded": to_records(HEALTH, 256)[0].ljust(512, b"\0"),
    "cut off": to_records(HEALTH)[0][:100],
    "says longer": with_length_exponent(to_records(HEALTH)[0], 12),
    "says shorter": with_length_exponent(to_records(HEALTH)[0], 7),
    "says nonsense": with_length_exponent(to_records(HEALTH)[0], 200),
    "no header": b"\xff" * 700,
    "empty": b"",
}


@pytest.mark.parametrize("odd", ODD_RECORDS)
def test_an_odd_record_costs_nothing_else(odd):
    records = [*RECORDS[:5], ODD_RECORDS[odd], *RECORDS[5:]]
    with SeedLinkServer(records, write_bytes=97) as server, reading(server.url) as reader:
        reader.read_samples(COUNTS.size)
    assert reader.counts() == COUNTS[0].tolist()
    assert server.commands.count("HELLO") == 1


@pytest.mark.parametrize("length", [256, 4096])
def test_samples_in_records_of_other_lengths(length):
    with SeedLinkServer(to_records(stream(COUNTS), length)) as server, reading(server.url) as reader:
        reader.read_samples(COUNTS.size)
    assert reader.counts() == COUNTS[0].tolist()


@given(seed=st.integers(0, 10_000))
def test_every_good_record_is_framed_whatever_lies_between(seed):
    random, records = np.random.default_rng(seed), []
    for record in RECORDS:
        odd = [*ODD_RECORDS.values(), random.bytes(random.integers(2000))]
        records += [odd[random.integers(len(odd))], record]
    content = b"".join(b"SL%06X" % number + record for number, record in enumerate(records))
    framer, size = Framer(), int(random.integers(1, 3000))
    packets = dict(
        each for at in range(0, len(content), size) for each in framer.feed(content[at : at + size])
    )
    assert [packets[number] for number in range(1, len(records), 2)] == RECORDS


@pytest.mark.parametrize("is_new_run", [False, True])
@pytest.mark.parametrize("fault", ["windowed", "forgetful", "renumbered"])
def test_right_dates_are_taken_after_dates_two_hours_ahead(fault, is_new_run):
    ahead = in_sending_order(stream(shaking(20, seed=1)[:1], start=MIDNIGHT + 7200))
    with SeedLinkServer(ahead) as server, reading(f"{server.url}?timeout=0.6") as reader:
        reader.read_samples(2000)
        if is_new_run:
            reader.close()
        server.records, server.fault = [], fault.replace("renumbered", "windowed")
        server.first_sequence = 0x1000 if fault == "renumbered" else len(ahead)
        server.hang_up()
        server.records = RECORDS
        with reading(f"{server.url}?timeout=0.6", reader.source.bookmark()) as new_reader:
            reader = new_reader if is_new_run else reader
            reader.read_until(lambda: reader.counts()[-COUNTS.size :] == COUNTS[0].tolist())
    assert int(reader.source.bookmark().partition("@")[2]) < (MIDNIGHT + 60).ns


def test_a_long_replay_is_dropped_as_long_as_it_gains():
    chunks = [decode_record(record) for record in RECORDS]
    repeats = RepeatFilter({("", "EHZ"): chunks[-2].end_ns}, None, patience_s=0.1)
    admitted = [repeats.admit(number, chunk, now_s=0.05 * number) for number, chunk in enumerate(chunks)]
    assert [number for each in admitted for number, _ in each] == [len(chunks) - 1]
    assert not repeats.release(now_s=1000)


@pytest.mark.parametrize(("fault", "resumed_at"), [("no time", 3), ("no resume", len(RECORDS) - 3)])
def test_a_server_that_refuses_a_time_is_asked_by_number_and_a_lost_backlog_is_told(fault, resumed_at):
    expected = counts_of(RECORDS[:3] + RECORDS[resumed_at:])
    with SeedLinkServer(RECORDS[:3], fault) as server, reading(server.url) as reader:
        reader.read_samples(len(counts_of(RECORDS[:3])))
        server.hang_up()
        reader.read_until_told("trying again")
        server.records = RECORDS
        reader.read_samples(len(expected))
    assert reader.counts() == expected
    assert "DATA 000003" in server.commands
    assert any("backlog" in notice for notice in reader.notices) == (fault == "no resume")


def test_silence_suggests_the_exact_names_that_anyshakes_server_needs():
    with SeedLinkServer(RECORDS, "exact") as server:
        with reading(f"{server.url}?timeout=0.3") as reader:
            reader.read_until_told("select=00EHZ,00EHN,00EHE")
            assert "select=00EHZ,00EHN,00EHE" in reader.source.advice
        with reading(f"{server.url}?select=00EHZ,00EHN,00EHE") as reader:
            assert "exact names" not in reader.source.advice
            reader.read_samples(COUNTS.size)


def test_every_sensor_can_be_read():
    second = stream(-COUNTS)
    second[0].stats.location = "10"
    with SeedLinkServer(RECORDS + to_records(second)) as server, reading(
        server.url, every_sensor=True
    ) as reader:
        reader.read_samples(2 * COUNTS.size)
    assert joined(chunk for chunk in reader.chunks if chunk.location == "10") == (-COUNTS[0]).tolist()
