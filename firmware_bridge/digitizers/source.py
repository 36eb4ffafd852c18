"""The source `serial://DEVICE?protocol=...`."""

from __future__ import annotations

import errno
import select
import termios
import time
from pathlib import Path
from urllib.parse import unquote

import serial

from .. import shake
from ..chunk import Chunk
from ..errors import SourceError
from ..live_source import LiveSource, OnNotice, Timing
from ..source_url import UrlOptions
from . import anyshake, sadc
from .frame import Decoder, Timebase
from .lines import LineDecoder
from .timeline import Timeline

_BAUD_BY_PROTOCOL = {
    "lines": 9600,
    "anyshake-v1": 57600,
    "anyshake-v2": 57600,
    "anyshake-v3": 57600,
    "sadc": 38400,
}
_FIX_BY_ERRNO = {
    errno.ENOENT: "plug it in, or find its name in /dev/serial/by-id",
    errno.EACCES: "add this user to the group dialout",
}
_REOPEN_S = 1.0
_REST_S = 0.03
_JUNK_NOTICE_BYTES = 500
_RATE_TOLERANCE = 0.005


class SerialSource(LiveSource):
    """Opens only the device that it is given, and again whenever that was unplugged."""

    def __init__(self, url: str, network: str, station: str, on_notice: OnNotice) -> None:
        self._device = _device_path(url)
        options = UrlOptions(url, ["protocol", "baud", "rate", "columns"])
        self._protocol = options.text("protocol", "lines").lower()
        if self._protocol not in _BAUD_BY_PROTOCOL:
            raise SourceError(f"the source's option protocol must be one of {', '.join(_BAUD_BY_PROTOCOL)}")
        self._baud = round(options.number("baud", 300, 4_000_000) or _BAUD_BY_PROTOCOL[self._protocol])
        self._expected_hz = options.number("rate", 1, 1000)
        if self._protocol == "sadc" and self._expected_hz not in (None, *sadc.RATES_HZ):
            raise SourceError(f"an SADC's rate must be one of {', '.join(map(str, sadc.RATES_HZ))}")
        self._columns = options.text("columns", "ZNE").upper()
        if sorted(self._columns) != ["E", "N", "Z"]:
            raise SourceError("the source's option columns must be Z, N and E in the device's order")
        self._refuse_board_port()
        self._codes = (network, station, shake.LOCATION)
        self._on_notice = on_notice
        self._port: serial.Serial | None = None
        self._open_due_s = 0.0
        self._rest_until_s = 0.0
        self._start_afresh()

    @property
    def advice(self) -> str:
        return (
            f"check that {self._device} is the digitizer, that it has power, and that it speaks "
            f"protocol={self._protocol} at baud={self._baud}"
        )

    def open(self, bookmark: str | None = None) -> None:
        self._refuse_board_port()  # a link may point elsewhere by now
        self._open_due_s = time.monotonic() + _REOPEN_S
        try:
            # pyserial raises DTR and RTS, from which some boards take their power.
            self._port = serial.Serial(
                str(self._device), self._baud, timeout=0, write_timeout=1, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            fix = _FIX_BY_ERRNO.get(getattr(error, "errno", 0), "check that no other program has it")
            self._on_notice("source", f"cannot open {self._device} ({error}): {fix}")

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._port is None:
            time.sleep(timeout_s)
            if time.monotonic() >= self._open_due_s:
                self.open()
            return []
        try:
            data = self._exchange(self._port, timeout_s)
        except (OSError, termios.error) as error:
            self._on_notice("source", f"lost {self._device} ({error}): waiting for it to come back")
            chunks = self.drain()
            self.close()
            self._start_afresh()
            return chunks
        now_s, utc_offset_ns = time.monotonic(), _utc_offset_ns()
        frames = self._decoder.feed(data)
        if frames and now_s - self._rest_until_s > _REST_S / 10:
            # The fit has seen a prompt arrival, and need not be woken by every sample.
            self._rest_until_s = now_s + _REST_S
        chunks = self._timeline.add(frames, now_s, utc_offset_ns)
        self.timing = Timing.GNSS if self._timeline.timebase is Timebase.UTC_NS else Timing.HOST
        self._report()
        return chunks

    def drain(self) -> list[Chunk]:
        return self._timeline.flush(_utc_offset_ns())

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def _exchange(self, port: serial.Serial, timeout_s: float) -> bytes:
        commands = self._decoder.commands(time.monotonic())
        if commands:
            port.write(commands)
        time.sleep(max(self._rest_until_s - time.monotonic(), 0))
        return port.read(4096) if select.select([port], [], [], timeout_s)[0] else b""

    def _start_afresh(self) -> None:
        self._decoder = self._new_decoder()
        self._timeline = Timeline(*self._codes, s_per_byte=10 / self._baud)
        self._reported_junk_bytes = 0
        self._is_rate_checked = False

    def _new_decoder(self) -> Decoder:
        if self._protocol == "lines":
            return LineDecoder(self._columns)
        if self._protocol == "sadc":
            return sadc.SadcDecoder(round(self._expected_hz or 100))
        return anyshake.DECODER_BY_PROTOCOL[self._protocol]()

    def _report(self) -> None:
        if self._decoder.skipped_bytes - self._reported_junk_bytes >= _JUNK_NOTICE_BYTES:
            self._reported_junk_bytes = self._decoder.skipped_bytes
            self._on_notice("junk", f"skipping bytes that make no sense: {self.advice}")
        measured_hz = self._timeline.measured_rate_hz
        if measured_hz and self._expected_hz and not self._is_rate_checked:
            self._is_rate_checked = True
            if abs(measured_hz / self._expected_hz - 1) > _RATE_TOLERANCE:
                self._on_notice(
                    "rate",
                    f"{self._device} sends {measured_hz:.2f} samples a second, "
                    f"not rate={self._expected_hz:g}: using the measured rate",
                )

    def _refuse_board_port(self) -> None:
        if shake.is_board_port(self._device):
            raise SourceError(
                f"{self._device} is this Shake's own digitizer, and opening it would damage its recording: "
                "use udp://0.0.0.0:8888 or seedlink://localhost:18000"
            )


def _device_path(url: str) -> Path:
    name = unquote(url.partition("://")[2].partition("?")[0])
    if not name.strip("/") or "\0" in name:
        raise SourceError("name the device, as in serial:///dev/ttyUSB0")
    return Path("/", name) if "/" in name else Path("/dev", name)


def _utc_offset_ns() -> int:
    """The closest of a few readings, as the process may be interrupted between the two clocks."""
    return max(time.time_ns() - time.monotonic_ns() for _ in range(3))
