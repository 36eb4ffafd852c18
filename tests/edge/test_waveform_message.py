import base64
import contextlib
import json
import random
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge.errors import StationError
from shakepick.edge.messages import MAX_MESSAGE_BYTES
from shakepick.edge.waveform_message import Piece, decode_piece, encode_piece
from shakepick.firmware_bridge.chunk import Chunk
from support.cuttings import unpack_by_the_manual
from support.fuzz import SEEDS, mutated
from support.schemas import check_schema

TOPIC = "shakepick/v1/AM.R1234/waveform"
START_NS = 1_580_372_858_513_000_001


def message(counts=(1, 2, 3), **options):
    chunk = Chunk("AM", "R1234", "00", "EHZ", START_NS, 20.032, np.asarray(counts))
    return encode_piece(Piece(chunk, **options))


def changed(**changes):
    return json.dumps({**json.loads(message()), **changes}).encode()


def packed(raw):
    return base64.b64encode(zlib.compress(raw)).decode()


@given(st.lists(st.integers(-(2**31), 2**31 - 1) | st.sampled_from([-(2**31), 2**31 - 1]), min_size=1))
def test_any_counts_come_back_exactly(counts):
    payload = message(counts, is_last=True, sensor="RS4D")
    chunk, is_last, sensor = decode_piece(TOPIC, payload)
    assert chunk.counts.tolist() == unpack_by_the_manual(json.loads(payload)) == counts
    assert (chunk.start_ns, chunk.rate_hz, chunk.channel) == (START_NS, 20.032, "EHZ")
    assert (is_last, sensor) == (True, "RS4D")
    check_schema("waveform", json.loads(payload))


@pytest.mark.parametrize("dtype", ["<i4", ">i4", "<f4", ">f4", "<f8", "<i8", "<u4"])
def test_the_largest_piece_of_any_type_fits_even_if_it_does_not_shrink(dtype):
    count = 1250 if dtype in ("<f8", "<i8", "<u4") else 2500
    counts = np.random.default_rng(0).uniform(0, 2**31 if dtype[1] == "i" else 2**32, count).astype(dtype)
    assert len(message(counts)) <= MAX_MESSAGE_BYTES
    assert decode_piece(TOPIC, message(counts)).chunk.counts.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"station": "OTHER"}, "not its topic's"),
        ({"channel": "../x"}, "channel must"),
        ({"time": "yesterday"}, "not a time"),
        ({"rate_hz": 0}, "rate_hz must"),
        ({"rate_hz": float("nan")}, "rate_hz must"),
        ({"sample_count": 0}, "sample_count must"),
        ({"sample_count": 10**12}, "sample_count must"),
        ({"sample_count": 2}, "exactly"),
        ({"sample_count": 4}, "exactly"),
        ({"sample_type": "object"}, "sample_type must"),
        ({"encoding": "steim2"}, "encoding must"),
        ({"data": None}, "has no data"),
        ({"data": [1, 2, 3]}, "damaged"),
        ({"data": "é"}, "damaged"),
        ({"data": "A" * 20_000}, "the limit is"),
        ({"data": packed(bytes(12))[:-4]}, "exactly"),
        ({"sample_type": "float32", "sample_count": 1, "data": packed(b"\0\0\x80\xff")}, "finite"),
    ],
)
def test_a_bad_piece_is_refused_with_its_cause(changes, cause):
    with pytest.raises(StationError, match=cause):
        decode_piece(TOPIC, changed(**changes))


def test_a_piece_that_would_inflate_enormously_is_never_inflated():
    payload = changed(sample_count=2500, data=packed(bytes(10_000_000)))
    tracemalloc.start()
    try:
        with pytest.raises(StationError, match="exactly"):
            decode_piece(TOPIC, payload)
        assert tracemalloc.get_traced_memory()[1] < 300_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", SEEDS)
def test_damage_never_changes_a_sample_unnoticed(seed):
    dice, counts = random.Random(seed), list(range(0, 9000, 37))
    for _ in range(1000):
        with contextlib.suppress(StationError):
            assert decode_piece(TOPIC, mutated(message(counts), dice)).chunk.counts.tolist() == counts
