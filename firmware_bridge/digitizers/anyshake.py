"""The three frame formats of the AnyShake Explorer."""

from __future__ import annotations

import struct
from abc import abstractmethod
from collections import deque
from functools import reduce
from operator import xor
from typing import Callable

from ..chunk import NS_PER_S
from ..packet_rate import PacketRate
from .frame import Decoder, Frame, Timebase

_CHANNELS = ("EHZ", "EHE", "EHN", "ENZ", "ENE", "ENN")
_NS_PER_MS = 1_000_000
_LAST_MS = 7_000_000_000_000  # keeps nanoseconds within 64 bits
_YEAR_2015_MS = 1_420_070_400_000


class _MarkedDecoder(Decoder):
    """Finds frames by their marker. Samples can hold the marker too, so a failed check skips one byte."""

    _marker: bytes
    _header_bytes: int

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        buffer, start, frames = self._buffer + data, 0, []
        while True:
            found = buffer.find(self._marker, start)
            if found < 0:
                found = max(start, len(buffer) - 1)
            self.skipped_bytes += found - start
            start = found
            if len(buffer) - start < self._header_bytes:
                break
            size = self._size(buffer[start : start + self._header_bytes])
            if len(buffer) - start < size:
                break
            if size and self._is_whole(buffer[start : start + size]):
                frames += self._decode(buffer[start : start + size])
                start += size
            else:
                self.skipped_bytes += 1
                start += 1
        self._buffer = buffer[start:]
        return frames

    @abstractmethod
    def _size(self, header: bytes) -> int:
        """The frame's length, or 0 if this is no header."""

    @abstractmethod
    def _is_whole(self, frame: bytes) -> bool: ...

    @abstractmethod
    def _decode(self, frame: bytes) -> list[Frame]: ...


class V1Decoder(_MarkedDecoder):
    """Five samples of three channels, with no time."""

    _marker = b"\xfc\x1b"
    _header_bytes = 2

    def __init__(self) -> None:
        super().__init__()
        self._index = 0
        self._skipped_before = 0

    def _size(self, header: bytes) -> int:
        return 66

    def _is_whole(self, frame: bytes) -> bool:
        return all(_xor(frame[2 + 20 * each : 22 + 20 * each]) == frame[62 + each] for each in range(3))

    def _decode(self, frame: bytes) -> list[Frame]:
        # A damaged frame keeps its length, and the samples after it must keep their place in time.
        damaged, odd_bytes = divmod(self.skipped_bytes - self._skipped_before, len(frame))
        self._skipped_before = self.skipped_bytes
        start = self._index + (0 if odd_bytes else 5 * damaged)
        self._index = start + 5
        return [Frame(_geophones(frame, 2), Timebase.SAMPLES, start, 1, len(frame))]


class V2Decoder(_MarkedDecoder):
    """Five samples of three channels with a time. Frames are held until the rate and timebase show."""

    _marker = b"\xfa\xde"
    _header_bytes = 10

    def __init__(self) -> None:
        super().__init__()
        self._rate = PacketRate()
        self._has_gnss: bool | None = None
        self._held: deque[bytes] = deque(maxlen=400)

    def _size(self, header: bytes) -> int:
        return 75 if 0 <= _milliseconds(header) < _LAST_MS else 0

    def _is_whole(self, frame: bytes) -> bool:
        return _xor(frame[2:74]) == frame[74]

    def _decode(self, frame: bytes) -> list[Frame]:
        time_ms = _milliseconds(frame)
        self._rate.add(time_ms * _NS_PER_MS, 5)
        if time_ms < _YEAR_2015_MS:
            self._has_gnss = False
        elif time_ms // 1000 % 4 == 0:  # the rotating field holds the device's id
            self._has_gnss = bool(frame[13] & 0x80)
        self._held.append(frame)
        if self._rate.rate_hz is None or self._has_gnss is None:
            return []
        timebase = Timebase.UTC_NS if self._has_gnss else Timebase.UPTIME_NS
        period_ns = NS_PER_S / self._rate.rate_hz
        frames = [
            Frame(_geophones(each, 14), timebase, _milliseconds(each) * _NS_PER_MS, period_ns, len(each))
            for each in self._held
        ]
        self._held.clear()
        return frames


class V3Decoder(_MarkedDecoder):
    """Each frame states its own rate, channels and timebase."""

    _marker = b"\x01\xfe"
    _header_bytes = 18
    _INTERVALS_MS = (100, 200, 500, 1000)
    _RATES_HZ = (10, 20, 50, 100, 200, 250, 500, 1000)

    def _size(self, header: bytes) -> int:
        _, samples, widths = self._layout(header)
        is_plausible = any(widths[: len(_CHANNELS)]) and 0 <= _milliseconds(header) < _LAST_MS
        return 21 + samples * sum(widths) if is_plausible else 0

    def _is_whole(self, frame: bytes) -> bool:
        return frame.endswith(b"\xef\x10") and _xor(frame[2:-3]) == frame[-3]

    def _decode(self, frame: bytes) -> list[Frame]:
        rate_hz, samples, widths = self._layout(frame)
        counts, offset = {}, 18
        for channel, width in zip(_CHANNELS, widths):
            if width:
                places = range(offset, offset + samples * width, width)
                counts[channel] = [
                    int.from_bytes(frame[at : at + width], "little", signed=True) for at in places
                ]
                offset = places.stop
        time_ms = _milliseconds(frame)
        has_gnss = frame[13] & 0x04 and time_ms >= _YEAR_2015_MS
        timebase = Timebase.UTC_NS if has_gnss else Timebase.UPTIME_NS
        return [Frame(counts, timebase, time_ms * _NS_PER_MS, NS_PER_S / rate_hz, len(frame))]

    def _layout(self, header: bytes) -> tuple[int, int, list[int]]:
        """The rate, the samples of each channel, and each channel's bytes per sample."""
        (word,) = struct.unpack_from("<I", header, 10)
        rate_hz = self._RATES_HZ[word >> 27 & 7]
        widths = [(0, 2, 3, 4)[word >> shift & 3] for shift in range(24, 8, -2)]
        return rate_hz, self._INTERVALS_MS[word >> 30] * rate_hz // 1000, widths


DECODER_BY_PROTOCOL: dict[str, Callable[[], Decoder]] = {
    "anyshake-v1": V1Decoder,
    "anyshake-v2": V2Decoder,
    "anyshake-v3": V3Decoder,
}


def _xor(data: bytes) -> int:
    return reduce(xor, data, 0)


def _milliseconds(frame: bytes) -> int:
    return int.from_bytes(frame[2:10], "little", signed=True)


def _geophones(frame: bytes, offset: int) -> dict[str, tuple[int, ...]]:
    return {_CHANNELS[each]: struct.unpack_from("<5i", frame, offset + 20 * each) for each in range(3)}
