"""The `waveform` message: a few seconds of one channel's raw samples. docs/messages.md has the format."""

from __future__ import annotations

import binascii
import zlib
from typing import Any, Mapping, NamedTuple

import numpy as np

from ..firmware_bridge.chunk import Chunk
from . import message_fields as checked
from .errors import StationError
from .messages import TOPIC_ROOT, decode, encode, format_time, parse_time

ALL_WAVEFORM_TOPICS = f"{TOPIC_ROOT}/+/waveform"
ENCODING = "delta-zlib"
SAMPLE_TYPES = ("int32", "float32", "float64")
MAX_SAMPLE_BYTES = 10_000  # unpacked. Even if they do not shrink, the message fits MAX_MESSAGE_BYTES
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1.0, 20_000.0


class Piece(NamedTuple):
    """Part of a cutting."""

    chunk: Chunk
    is_last: bool = False  # the cutting of this channel ends here
    sensor: str | None = None  # like RS4D, where the station knows that it is a Raspberry Shake


def waveform_topic(station_id: str) -> str:
    return f"{TOPIC_ROOT}/{station_id}/waveform"


def exact_samples(counts: np.ndarray) -> np.ndarray:
    """The same values, as one of SAMPLE_TYPES."""
    if counts.dtype.name in SAMPLE_TYPES:
        return counts
    narrow = counts.astype(np.int32)
    return narrow if np.array_equal(narrow, counts) else counts.astype(np.float64)


def encode_piece(piece: Piece) -> bytes:
    chunk = piece.chunk
    samples = exact_samples(chunk.counts)
    if not 0 < samples.nbytes <= MAX_SAMPLE_BYTES:
        raise StationError(f"a piece holds from 1 to {MAX_SAMPLE_BYTES // samples.itemsize} samples")
    return encode(
        {
            "network": chunk.network,
            "station": chunk.station,
            "location": chunk.location,
            "channel": chunk.channel,
            "time": format_time(chunk.start_ns, 9 if chunk.start_ns % 1000 else 6),
            "rate_hz": float(chunk.rate_hz),
            "sample_count": len(samples),
            "sample_type": samples.dtype.name,
            "last": piece.is_last,
            "sensor": piece.sensor,
            "encoding": ENCODING,
            "data": binascii.b2a_base64(_pack(samples), newline=False).decode(),
        }
    )


def decode_piece(topic: str, payload: bytes) -> Piece:
    """Check a message from anyone, in bounded time and memory. Unknown keys are ignored."""
    fields = decode(payload)
    checked.require(fields, "network", "station", "time", "rate_hz", "sample_count", "sample_type")
    checked.require(fields, "encoding", "data")
    network, station, location, channel = (
        checked.code(fields, name) for name in ("network", "station", "location", "channel")
    )
    if topic != waveform_topic(f"{network}.{station}"):
        raise StationError("its station is not its topic's")
    start_ns = parse_time(str(checked.text(fields, "time")))
    rate_hz = float(checked.number(fields, "rate_hz", LOWEST_RATE_HZ, HIGHEST_RATE_HZ) or 0)
    chunk = Chunk(network, station, location, channel, start_ns, rate_hz, _samples(fields))
    return Piece(chunk, bool(checked.flag(fields, "last")), checked.text(fields, "sensor"))


def _samples(fields: Mapping[str, Any]) -> np.ndarray:
    checked.choice(fields, "encoding", (ENCODING,))
    sample_type = np.dtype(str(checked.choice(fields, "sample_type", SAMPLE_TYPES)))
    size = (checked.count(fields, "sample_count") or 0) * sample_type.itemsize
    if not 0 < size <= MAX_SAMPLE_BYTES:
        raise StationError(f"sample_count must be from 1 to {MAX_SAMPLE_BYTES // sample_type.itemsize}")
    inflater = zlib.decompressobj()
    try:
        planes = inflater.decompress(binascii.a2b_base64(fields["data"]), size + 1)
    except (TypeError, ValueError, zlib.error) as error:
        raise StationError("data is damaged, or is not zlib in base64") from error
    if len(planes) != size or not inflater.eof or inflater.unused_data:
        raise StationError("data does not hold exactly sample_count samples")
    samples = _unpack(planes, sample_type)
    if not np.isfinite(samples).all():
        raise StationError("data holds a sample that is not a finite number")
    return samples


def _pack(samples: np.ndarray) -> bytes:
    """Differences wrap around, and a float's are those of its bits, so that nothing is ever rounded."""
    width = samples.itemsize
    words = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).view(f"<i{width}")
    steps = words.copy()
    steps[1:] -= words[:-1]
    folded = (steps << 1) ^ (steps >> (8 * width - 1))  # small steps of either sign leave the top bytes zero
    packer = zlib.compressobj(level=6, wbits=12, memLevel=5)  # its defaults take 256 kB
    return packer.compress(folded.view(np.uint8).reshape(-1, width).T.tobytes()) + packer.flush()


def _unpack(planes: bytes, sample_type: np.dtype) -> np.ndarray:
    width = sample_type.itemsize
    folded = np.frombuffer(np.frombuffer(planes, np.uint8).reshape(width, -1).T.tobytes(), f"<u{width}")
    steps = (folded >> 1).view(f"i{width}") ^ -(folded & 1).view(f"i{width}")
    return np.cumsum(steps, dtype=steps.dtype).view(sample_type)
