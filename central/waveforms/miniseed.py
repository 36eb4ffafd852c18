"""Chunks as miniSEED 2 records, and back."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...edge.waveform_message import exact_samples
from ...firmware_bridge.chunk import Chunk

_RECORD_BYTES = 512
_STEIM2_STEP = 2**29
_CODE_LENGTHS = {"network": 2, "station": 5, "location": 2, "channel": 3}
_LIBMSEED = threading.Lock()  # ObsPy points the library's one log at each call's own callbacks


def seed_codes(chunk: Chunk) -> dict[str, str]:
    """A code that is too long for the format ends in a hash, which keeps SCHOOL1 and SCHOOL2 apart."""
    codes = {name: getattr(chunk, name) for name in _CODE_LENGTHS}
    for name, length in _CODE_LENGTHS.items():
        if len(codes[name]) > length:
            digits = "".join("0123456789ABCDEFGHJKLMNPQRSTUVWX"[byte % 32] for byte in _digest(codes[name]))
            codes[name] = (codes[name][: length // 2] + digits)[:length].upper()
    return codes


def to_records(chunk: Chunk) -> bytes:
    """The samples are kept exactly."""
    from obspy import Stream, Trace, UTCDateTime  # slow to import

    samples = np.ascontiguousarray(exact_samples(chunk.counts))
    encoding = samples.dtype.name.upper()
    if encoding == "INT32" and np.abs(np.diff(samples.astype(np.int64), prepend=0)).max() < _STEIM2_STEP:
        encoding = "STEIM2"
    header = {"starttime": UTCDateTime(ns=chunk.start_ns), "sampling_rate": chunk.rate_hz}
    buffer = io.BytesIO()
    with _LIBMSEED:
        stream = Stream([Trace(samples, header | seed_codes(chunk))])
        _plugin("writeFormat")(stream, buffer, encoding=encoding, reclen=_RECORD_BYTES)
    return buffer.getvalue()


def samples_of(records: Sequence[bytes]) -> np.ndarray:
    """All the samples in some results of `to_records` for one channel, in the order given."""
    with _LIBMSEED:
        traces = _plugin("readFormat")(io.BytesIO(b"".join(records)))
    return np.concatenate([trace.data for trace in traces])


@functools.cache
def _plugin(name: str) -> Callable[..., Any]:
    """ObsPy's `read` and `write` look this up at each call, which takes far longer than a piece does."""
    return importlib.metadata.entry_points(group="obspy.plugin.waveform.MSEED")[name].load()


def _digest(code: str) -> bytes:
    return hashlib.sha256(code.upper().encode()).digest()
