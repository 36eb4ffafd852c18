"""The SARA SADC boards: 16, 18 and 24 bits."""

from __future__ import annotations

import re
from datetime import datetime, timezone

from ..chunk import NS_PER_S
from ..errors import SourceError
from .frame import Decoder, Frame, Timebase

RATES_HZ = (10, 20, 25, 40, 50, 100, 200)

_BASE_RATE_HZ = 200
_CHANNELS = ("EHZ", "EHN", "EHE")
_PACKET = re.compile(rb"\x81[\0-\x7f]{7}[\xf0-\xff]|[\x82-\x91][\0-\x7f]{2,3}[\xf0-\xff]|V\d{3}")
_MAX_PACKET_BYTES = 9
_KNOWN_VERSIONS = (b"V162", b"V181", b"V200", b"V201", b"V202", b"V203", b"V204", b"V205", b"V206", b"V300")
_ASK_VERSION_EVERY_S = 2.0
_COMMAND_PAUSE_S = 0.5
_GPS_FLAG = 0x20
# The flag comes and goes with each fix. In between, the board's crystal keeps better time than a fit would.
_GPS_HOLD_S = 360
_DAY_S = 86_400


class SadcDecoder(Decoder):
    """Asks the board for its version, and sets it to UTC and to its rate. Its clock is used only with GPS."""

    def __init__(self, rate_hz: int) -> None:
        self._wanted_hz = self._rate_hz = rate_hz
        self._rest = b""
        self._version = b""
        self._ask_due_s = 0.0
        self._rate_due_s: float | None = None
        self._is_rate_set = False
        self._row = -1
        self._last_channel = len(_CHANNELS)
        self._second: int | None = None
        self._second_row = 0
        self._rows_in_last_second = 0
        self._fix_second: int | None = None
        self._has_gps = False

    def commands(self, now_s: float) -> bytes:
        if not self._version and now_s >= self._ask_due_s:
            self._ask_due_s = now_s + _ASK_VERSION_EVERY_S
            return b"\x81".ljust(6, b"\0")
        if self._version and self._rate_due_s is None:
            # The board adds a stored offset from GMT to the time of each fix.
            self._rate_due_s, self._fix_second, self._has_gps = now_s + _COMMAND_PAUSE_S, None, False
            return b"\x82".ljust(6, b"\0")
        if self._rate_due_s is not None and now_s >= self._rate_due_s and not self._is_rate_set:
            self._is_rate_set = True
            divisor = _BASE_RATE_HZ // self._wanted_hz
            settings = [divisor, 0b111, 0] if self._version == b"V300" else [divisor] * 3
            return bytes([0x84, *settings]).ljust(6, b"\0")
        return b""

    def feed(self, data: bytes) -> list[Frame]:
        buffer, end, frames = self._rest + data, 0, []
        for match in _PACKET.finditer(buffer):
            self.skipped_bytes += match.start() - end
            packet, end = match[0], match.end()
            if packet[0] == 0x81:
                self._read_time(packet)
            elif packet[0] == ord("V"):
                self._read_version(packet)
            elif packet[0] - 0x82 < len(_CHANNELS):
                frames.append(self._read_sample(packet))
        keep_from = max(end, len(buffer) - _MAX_PACKET_BYTES)
        self.skipped_bytes += keep_from - end
        self._rest = buffer[keep_from:]
        return frames

    def _read_version(self, packet: bytes) -> None:
        if self._version or packet not in _KNOWN_VERSIONS:
            return
        if packet == b"V205":
            raise SourceError("SADC firmware V205 has packets that shakepick cannot read: use V200 to V204")
        self._version = packet

    def _read_time(self, packet: bytes) -> None:
        year, month, day, second, minute, hour, status = packet[1:8]
        try:
            moment = datetime(2000 + year, month, day, hour, minute, second, tzinfo=timezone.utc)
        except ValueError:
            self.skipped_bytes += len(packet)
            return
        unix_s = int(moment.timestamp())
        if unix_s % _DAY_S == 0:  # some firmware still gives yesterday's date at midnight
            if self._second is None:
                return
            unix_s += _DAY_S if self._second - unix_s > _DAY_S / 2 else 0
        rows = self._row + 1 - self._second_row
        if self._second == unix_s - 1:
            if rows == self._rows_in_last_second and rows in RATES_HZ:
                self._rate_hz = rows  # the board has not taken the rate that we set
            self._rows_in_last_second = rows
        self._second, self._second_row = unix_s, self._row + 1
        self._fix_second = unix_s if status & _GPS_FLAG else self._fix_second
        self._has_gps = self._fix_second is not None and 0 <= unix_s - self._fix_second <= _GPS_HOLD_S
        self._last_channel = len(_CHANNELS)

    def _read_sample(self, packet: bytes) -> Frame:
        channel = packet[0] - 0x82
        if channel <= self._last_channel:
            self._row += 1
        self._last_channel = channel
        counts = {_CHANNELS[channel]: [self._value(packet)]}
        if not self._has_gps or self._second is None:
            return Frame(counts, Timebase.SAMPLES, self._row, 1, len(packet))
        period_ns = NS_PER_S // self._rate_hz
        start_ns = self._second * NS_PER_S + (self._row - self._second_row) * period_ns
        return Frame(counts, Timebase.UTC_NS, start_ns, period_ns, len(packet))

    def _value(self, packet: bytes) -> int:
        end = packet[-1]
        low_16 = packet[1] | (end & 1) << 7 | packet[2] << 8 | (end & 2) << 14
        if len(packet) == 5:
            return (low_16 | packet[3] << 16) - ((end & 4) << 21)
        # Until the board has named its version: only 18-bit boards end a packet below 0xFC.
        if self._version == b"V181" or end < 0xFC:
            return low_16 + ((end & 4) << 14) - ((end & 8) << 14)
        return low_16 - ((low_16 & 0x8000) << 1)
