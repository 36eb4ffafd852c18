"""One SeedLink 3 connection: the handshake, then packets."""

from __future__ import annotations

import socket
import time
from typing import Iterator, NamedTuple, Sequence

from ..chunk import NS_PER_S
from ..errors import SourceError
from .framing import Framer, NoDataError

_RECEIVE_BYTES = 8192
_MAX_LINE_BYTES = 1024
_MAX_REPLY_WAIT_S = 10.0


class Position(NamedTuple):
    """A packet to go on after. The time serves a server that no longer knows the number."""

    sequence: int
    time_ns: int


class Connection:
    """Raises OSError or SourceError when it is of no more use."""

    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._reply_wait_s = min(timeout_s, _MAX_REPLY_WAIT_S)
        self._socket = socket.create_connection((host, port), self._reply_wait_s)
        self._buffer = b""

    def request(
        self,
        network: str,
        station: str,
        selectors: Sequence[str],
        after: Position | None,
        by_time: bool = True,
    ) -> bool:
        """Whether the server has agreed to go on `after` that packet. If not, it sends only new ones."""
        greeting = self._ask("HELLO")
        if not greeting.lower().startswith("seedlink"):
            raise SourceError(f"it answered HELLO with {greeting[:40]!r}: check that the port is SeedLink's")
        self._read_line("HELLO")
        self._demand(f"STATION {station} {network}", "check that it serves this station")
        for selector in selectors:
            self._demand(f"SELECT {selector}", "check the source's option select")
        has_resumed = after is not None and any(
            self._ask(command) == "OK" for command in _resume_commands(after, by_time)
        )
        if not has_resumed:
            self._demand("DATA", "check that it lets this machine read the station")
        self._send("END")
        return has_resumed

    def packets(self) -> Iterator[tuple[int, bytes] | None]:
        """Sequence numbers and records, for as long as they keep coming, and None before each wait."""
        data_s = keepalive_s = time.monotonic()
        framer, answers_keepalives = Framer(), False
        while True:
            received, self._buffer = self._buffer, b""
            for sequence, record in framer.feed(received):
                answers_keepalives = sequence is None
                if sequence is not None:
                    yield sequence, record
                    data_s = keepalive_s = time.monotonic()
            now_s = time.monotonic()
            if now_s - data_s >= self._timeout_s:
                what = "only keepalives" if answers_keepalives else "nothing"
                raise NoDataError(f"it sent {what} for {self._timeout_s:g} s: check that the station records")
            yield None
            if now_s - keepalive_s >= self._timeout_s / 4:
                self._send("INFO ID")
                keepalive_s = now_s
            self._receive(self._timeout_s / 8)

    def interrupt(self) -> None:
        """From another thread: make a blocked read return."""
        self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _demand(self, command: str, fix: str) -> None:
        reply = self._ask(command)
        if reply != "OK":
            raise SourceError(f"it answered {command} with {reply[:40]!r}: {fix}")

    def _ask(self, command: str) -> str:
        self._send(command)
        return self._read_line(command)

    def _send(self, command: str) -> None:
        self._socket.sendall(command.encode() + b"\r\n")

    def _read_line(self, command: str) -> str:
        deadline_s = time.monotonic() + self._reply_wait_s
        while b"\r\n" not in self._buffer:
            left_s = deadline_s - time.monotonic()
            if left_s <= 0 or len(self._buffer) > _MAX_LINE_BYTES:
                raise SourceError(
                    f"it did not answer {command} within {self._reply_wait_s:g} s: "
                    "check that the port is SeedLink's"
                )
            self._receive(left_s)
        line, _, self._buffer = self._buffer.partition(b"\r\n")
        return line.decode("latin-1").strip()

    def _receive(self, timeout_s: float) -> None:
        self._socket.settimeout(timeout_s)
        try:
            data = self._socket.recv(_RECEIVE_BYTES)
        except socket.timeout:
            return
        if not data:
            raise SourceError("it closed the connection")
        self._buffer += data


def _resume_commands(after: Position, by_time: bool) -> list[str]:
    """The better first. SeisComP refuses a time unless its window_extraction is on."""
    by_number = f"DATA {(after.sequence + 1) & 0xFFFFFF:06X}"
    moment = time.strftime("%Y,%m,%d,%H,%M,%S", time.gmtime(after.time_ns // NS_PER_S))
    return [f"{by_number} {moment}", by_number] if by_time else [by_number]
