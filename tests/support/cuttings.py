"""Cuttings as a hub receives them."""

import base64
import itertools
import json
import struct
import zlib

import numpy as np

from shakepick.edge.waveform_message import decode_piece


def heard_pieces(subscriber):
    return [
        decode_piece(topic, json.dumps(fields).encode())
        for _, topic, fields in list(subscriber.messages)
        if topic.endswith("/waveform")
    ]


def exact_spans_s(pieces, channel, counts, start_ns, rate_hz=100):
    """The stretches that these pieces cover. Fails unless each sample is the recorded one, and comes once."""
    times = np.zeros(len(counts), int)
    for chunk in (piece.chunk for piece in pieces if piece.chunk.channel == channel):
        first = round((chunk.start_ns - start_ns) * rate_hz / 1e9)
        np.testing.assert_array_equal(chunk.counts, counts[first : first + len(chunk.counts)])
        times[first : first + len(chunk.counts)] += 1
    assert times.max() <= 1
    edges_s = (np.flatnonzero(np.diff(np.r_[0, times, 0])) / rate_hz).tolist()
    return list(zip(edges_s[::2], edges_s[1::2]))


def unpack_by_the_manual(fields):
    """The int32 samples, as docs/messages.md tells another program to read them."""
    planes, count = zlib.decompress(base64.b64decode(fields["data"])), fields["sample_count"]
    folded = [struct.unpack("<I", planes[index::count])[0] for index in range(count)]
    steps = [-(word + 1) // 2 if word % 2 else word // 2 for word in folded]
    return [(total + 2**31) % 2**32 - 2**31 for total in itertools.accumulate(steps)]
