import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from shakepick.firmware_bridge.digitizers.anyshake import V2Decoder, V3Decoder
from shakepick.firmware_bridge.digitizers.frame import Timebase
from shakepick.firmware_bridge.digitizers.lines import LineDecoder
from shakepick.firmware_bridge.digitizers.sadc import SadcDecoder
from shakepick.firmware_bridge.errors import SourceError
from support.digitizers import PROTOCOLS, UTC_MS, anyshake_v2, anyshake_v3, sadc_sample, sadc_time

ZNE = ("EHZ", "EHN", "EHE")
COUNTS = np.random.default_rng(0).integers(-(2**23), 2**23, (3, 600))
LEAP_DAY = datetime(2024, 2, 29, tzinfo=timezone.utc)


def decoded(frames, channels=ZNE):
    return [[each for frame in frames for each in frame.counts_by_channel.get(code, ())] for code in channels]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_bytes_cut_anywhere_give_the_same_samples(protocol):
    create, encode = PROTOCOLS[protocol]
    pieces = encode(COUNTS)
    data, decoder, dice, frames = b"".join(pieces), create(), random.Random(1), []
    while data:
        size = dice.choice([1, 2, 7, 300])
        frames += decoder.feed(data[:size])
        data = data[size:]
    assert decoded(frames) == COUNTS.tolist()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_junk_and_cut_off_frames_cost_no_sample(protocol):
    create, encode = PROTOCOLS[protocol]
    pieces = encode(COUNTS)
    junk = b"\0\xffboot\xfc\x1b\xfa\xde\x01\xfe" + pieces[3][:2] + b"?!?!?\n"
    data = b"".join(piece if number % 20 else junk + piece for number, piece in enumerate(pieces))
    decoder = create()
    assert decoded(decoder.feed(data + bytes(40_000))) == COUNTS.tolist()
    assert decoder.skipped_bytes > 0


@pytest.mark.parametrize("protocol", ["anyshake-v1", "anyshake-v2", "anyshake-v3"])
def test_a_frame_with_a_changed_bit_leaves_a_gap_in_its_place(protocol):
    create, encode = PROTOCOLS[protocol]
    pieces = encode(COUNTS)
    damaged = bytearray(pieces[30])
    damaged[40] ^= 1
    clean = create().feed(b"".join(pieces))
    assert create().feed(b"".join([*pieces[:30], damaged, *pieces[31:]])) == clean[:30] + clean[31:]


@pytest.mark.parametrize("end", [b"\r\n", b"\n", b"\r"])
def test_one_column_is_the_vertical_and_the_first_line_may_be_cut_off(end):
    frames = LineDecoder().feed(end.join([b"68", b"32768", b" 32770", b"-3", b"+4", b"5", b"32"]))
    assert decoded(frames) == [[32768, 32770, -3, 4, 5], [], []]


@pytest.mark.parametrize("separator", [b" ", b"\t", b", ", b";"])
def test_three_columns_in_the_devices_order(separator):
    frames = LineDecoder("ENZ").feed((separator.join([b"1", b"2", b"3"]) + b"\n") * 5 + b"7\n")
    assert decoded(frames) == [[3] * 4, [2] * 4, [1] * 4]


@pytest.mark.parametrize("rate_hz", [50, 100, 200, 250])
@pytest.mark.parametrize(
    ("start_ms", "has_gnss", "timebase"),
    [(UTC_MS + 1000, True, Timebase.UTC_NS), (5000, False, Timebase.UPTIME_NS)],
    ids=["gnss", "counter"],
)
def test_v2_finds_its_rate_and_timebase(rate_hz, start_ms, has_gnss, timebase):
    data = [anyshake_v2(COUNTS[:, :5], start_ms + 5000 * each // rate_hz, has_gnss) for each in range(200)]
    frames = V2Decoder().feed(b"".join(data))
    assert len(frames) == 200
    assert frames[0][1:4] == (timebase, start_ms * 10**6, 1e9 / rate_hz)


def test_v3_with_accelerometers():
    shakes = np.arange(-15, 15, dtype="<i2")
    frame = anyshake_v3(COUNTS[:, :10], 7000, False, 0x1BF54011, shakes.tobytes())
    assert len(frame) == 201
    frames = V3Decoder().feed(frame)
    assert decoded(frames) == COUNTS[:, :10].tolist()
    assert decoded(frames, ("ENZ", "ENE", "ENN")) == shakes.reshape(3, 10).tolist()
    assert frames[0][1:4] == (Timebase.UPTIME_NS, 7 * 10**9, 10**7)


@pytest.mark.parametrize(("version", "bits"), [(b"V162", 16), (b"V300", 16), (b"V181", 18), (b"V202", 24)])
def test_sadc_values_over_the_whole_range(version, bits):
    values = [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, -1, 0, 128, *(COUNTS[0] >> 24 - bits).tolist()]
    frames = SadcDecoder(100).feed(version + b"".join(sadc_sample(0, value, bits) for value in values))
    assert decoded(frames)[0] == values


@pytest.mark.parametrize(("version", "command"), [(b"V200", b"\x84\4\4\4\0\0"), (b"V300", b"\x84\4\7\0\0\0")])
def test_sadc_is_asked_for_its_version_and_then_set_to_utc_and_its_rate(version, command):
    decoder = SadcDecoder(50)
    assert [decoder.commands(now_s) for now_s in (0, 1, 2)] == [b"\x81\0\0\0\0\0", b"", b"\x81\0\0\0\0\0"]
    decoder.feed(version)
    assert [decoder.commands(now_s) for now_s in (3, 3.1, 4, 9)] == [b"\x82\0\0\0\0\0", b"", command, b""]


def test_sadc_firmware_with_other_packets_is_refused():
    with pytest.raises(SourceError, match="V205"):
        SadcDecoder(100).feed(b"V205")


def test_sadc_gps_time_is_right_though_midnight_has_yesterdays_date():
    moments = [LEAP_DAY - timedelta(seconds=1), LEAP_DAY - timedelta(days=1), LEAP_DAY + timedelta(seconds=1)]
    data = b"".join(sadc_time(moment, True) + sadc_sample(0, 1, 24) * 100 for moment in moments)
    starts_ms = [frame.start_tick // 10**6 for frame in SadcDecoder(100).feed(data)]
    assert starts_ms == list(range(UTC_MS - 1000, UTC_MS + 2000, 10))


def test_sadc_time_without_gps_is_not_trusted():
    (frame,) = SadcDecoder(100).feed(sadc_time(LEAP_DAY, False) + sadc_sample(0, 1, 24))
    assert frame.timebase is Timebase.SAMPLES


def test_sadc_holds_a_gps_fix_for_six_minutes():
    decoder, fixes_s = SadcDecoder(100), (1, 5, 500)
    frames = [
        decoder.feed(
            sadc_time(LEAP_DAY + timedelta(seconds=second), second in fixes_s) + sadc_sample(0, 1, 24)
        )[0]
        for second in range(1, 503)
    ]
    dated_s = [second for second, frame in enumerate(frames, 1) if frame.timebase is Timebase.UTC_NS]
    assert dated_s == [*range(1, 366), 500, 501, 502]


def test_sadc_fix_from_before_its_offset_was_zeroed_is_not_held():
    decoder = SadcDecoder(100)
    decoder.feed(sadc_time(LEAP_DAY + timedelta(seconds=1), True) + b"V200")
    decoder.commands(0)
    (frame,) = decoder.feed(sadc_time(LEAP_DAY + timedelta(seconds=2), False) + sadc_sample(0, 1, 24))
    assert frame.timebase is Timebase.SAMPLES
