"""What serial digitizers send, and a pseudo-terminal to send it through."""

import os
import select
import struct
import tty

import numpy as np

from shakepick.firmware_bridge.digitizers.anyshake import V1Decoder, V2Decoder, V3Decoder
from shakepick.firmware_bridge.digitizers.lines import LineDecoder
from shakepick.firmware_bridge.digitizers.sadc import SadcDecoder

UTC_MS = 1_709_164_800_000


def _xor(data):
    return bytes([np.bitwise_xor.reduce(np.frombuffer(data, np.uint8))])


def _zen(counts):
    """An AnyShake sends Z, E, N; the tests hold Z, N, E."""
    return [np.asarray(counts[row], "<i4").tobytes() for row in (0, 2, 1)]


def anyshake_v1(counts):
    channels = _zen(counts)
    return b"\xfc\x1b" + b"".join(channels) + b"".join(map(_xor, channels)) + b"\0"


def anyshake_v2(counts, time_ms, has_gnss):
    rotating = (
        struct.pack("<I", 1234 | has_gnss << 31) if time_ms // 1000 % 4 == 0 else struct.pack("<f", -33)
    )
    body = struct.pack("<q", time_ms) + rotating + b"".join(_zen(counts))
    return b"\xfa\xde" + body + _xor(body)


def anyshake_v3(counts, time_ms, has_gnss, word=0x1BF00011, more=b""):
    """The default word means 100 samples a second from the three geophones, in frames of 100 ms."""
    body = struct.pack("<qIf", time_ms, word | has_gnss << 26, 0) + b"".join(_zen(counts)) + more
    return b"\x01\xfe" + body + _xor(body) + b"\xef\x10"


def sadc_time(moment, has_gps):
    fields = (moment.year - 2000, moment.month, moment.day, moment.second, moment.minute, moment.hour)
    return bytes([0x81, *fields, 0x20 * has_gps, 0xFF])


def sadc_sample(channel, value, bits):
    low, middle = value & 0xFF, value >> 8 & 0xFF
    start, tops = [0x82 + channel, low & 0x7F, middle & 0x7F], low >> 7 | middle >> 7 << 1
    if bits == 24:
        return bytes([*start, value >> 16 & 0x7F, 0xF8 | (value < 0) << 2 | tops])
    return bytes([*start, (0xF0 | (value >> 16 & 3) << 2 if bits == 18 else 0xFC) | tops])


def _cut(counts, size):
    return [(counts[:, at : at + size], UTC_MS + 10 * at) for at in range(0, counts.shape[1], size)]


# A decoder, and the pieces that a device sends for 100 Hz counts in the order Z, N, E.
PROTOCOLS = {
    "lines": (LineDecoder, lambda counts: [b"\n", *(b"%d,%d,%d\r\n" % tuple(row) for row in counts.T)]),
    "anyshake-v1": (V1Decoder, lambda counts: [anyshake_v1(part) for part, _ in _cut(counts, 5)]),
    "anyshake-v2": (V2Decoder, lambda counts: [anyshake_v2(*each, True) for each in _cut(counts, 5)]),
    "anyshake-v3": (V3Decoder, lambda counts: [anyshake_v3(*each, True) for each in _cut(counts, 10)]),
    "sadc": (
        lambda: SadcDecoder(100),
        lambda counts: [sadc_sample(*each, 24) for row in counts.T.tolist() for each in enumerate(row)],
    ),
}


class Digitizer:
    """A pseudo-terminal behind a link, like those in /dev/serial/by-id."""

    def __init__(self, folder):
        self.path = folder / "digitizer"
        self._ends = ()

    def plug_in(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))
        return self

    def unplug(self):
        if self._ends:
            self.path.unlink()
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def send(self, data):
        while data:
            data = data[os.write(self._ends[0], data) :]

    def received(self):
        return os.read(self._ends[0], 100) if select.select(self._ends[:1], [], [], 0)[0] else b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
