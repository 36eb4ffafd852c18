"""The source `udp://HOST:PORT`."""

from __future__ import annotations

import errno
import ipaddress
import math
import select
import socket
import time

from ..chunk import Chunk
from ..errors import SourceError
from ..live_source import LiveSource, OnNotice, Timing
from ..source_url import UrlOptions, host_and_port
from .backlog import Backlog
from .chunker import DatagramChunker
from .datagram import MAX_DATAGRAM_BYTES, Datagram, parse_datagram
from .joining import join_adjacent
from .senders import Address, SenderFilter

DEFAULT_PORT = 8888

_RSUDP_WORDS = (b"ALARM", b"RESET", b"TERM", b"IMGPATH")
_SOCKET_BUFFER_BYTES = 4_000_000
_BIND_RETRY_S = 2.0


class DatacastSource(LiveSource):
    """Empties the socket before each small batch, so that a burst waits here and is not dropped."""

    silence_s = 5.0

    def __init__(self, url: str, network: str, station: str, on_notice: OnNotice) -> None:
        self._host, self._port = host_and_port(url, DEFAULT_PORT)
        self._on_notice = on_notice
        self._senders = SenderFilter(_pinned_host(UrlOptions(url, ["sender"]).text("sender")), on_notice)
        self._chunker = DatagramChunker(network, station)
        self._socket: socket.socket | None = None
        self._bind_due_s = 0.0
        self._backlog = Backlog()

    @property
    def advice(self) -> str:
        advice = (
            f"on the Shake's web page, under Settings, Datacast, add this machine's LAN address and port "
            f"{self._port}, and let that UDP port through any firewall"
        )
        if self._host.startswith("127.") or self._host in ("localhost", "::1"):
            advice += f"; a Shake cannot reach {self._host}, so listen on udp://0.0.0.0:{self._port}"
        return advice

    def open(self, bookmark: str | None = None) -> None:
        self._bind_due_s = time.monotonic() + _BIND_RETRY_S
        try:
            self._socket = self._bind()
        except OSError as error:
            problem = f"cannot listen on UDP port {self._port} of {self._host} ({error.strerror})"
            if not isinstance(error, socket.gaierror) and error.errno != errno.EADDRNOTAVAIL:
                raise SourceError(
                    f"{problem}: stop the program that has it (`ss -ulpn` names it), or cast to another port"
                ) from error
            # At boot the network may not be up yet.
            self._on_notice("source", f"{problem}: the host must be this machine's own address, or 0.0.0.0")

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._socket is None:
            time.sleep(timeout_s)
            if time.monotonic() >= self._bind_due_s:
                self.open()
            return []
        if self._backlog or select.select([self._socket], [], [], timeout_s)[0]:
            self._empty_socket(self._socket)
        now_s = time.monotonic()
        datagrams = self._admit_batch(now_s)
        if not self._backlog:
            datagrams += self._senders.release(now_s)
        self.timing = Timing.HOST if self._senders.is_local else Timing.REMOTE
        return self._chunks(datagrams)

    def drain(self) -> list[Chunk]:
        chunks = self.read(0)
        while self._backlog and not chunks:
            chunks = self._chunks(self._admit_batch(time.monotonic()))
        return chunks or self._chunks(self._senders.release(math.inf))

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()

    def _bind(self) -> socket.socket:
        addresses = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
        family, _, _, _, address = min(addresses, key=lambda each: each[0] != socket.AF_INET)
        listener = socket.socket(family, socket.SOCK_DGRAM)
        try:
            # No SO_REUSEADDR: with it, a second listener would bind and silently take the data.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
            listener.bind(address)
        except OSError:
            listener.close()
            raise
        listener.setblocking(False)
        return listener

    def _empty_socket(self, listener: socket.socket) -> None:
        while not self._backlog.is_full:
            try:
                payload, address = listener.recvfrom(MAX_DATAGRAM_BYTES + 1)
            except BlockingIOError:
                return
            self._backlog.add(payload, (address[0].replace("::ffff:", ""), address[1]))

    def _admit_batch(self, now_s: float) -> list[Datagram]:
        return [datagram for each in self._backlog.take_batch() for datagram in self._admit(*each, now_s)]

    def _admit(self, payload: bytes, address: Address, now_s: float) -> list[Datagram]:
        datagram = parse_datagram(payload)
        if datagram is not None:
            return self._senders.admit(address, datagram, now_s)
        if not payload.startswith(_RSUDP_WORDS):
            self._on_notice(
                "junk", f"ignoring datagrams from {address[0]} that are not whole Datacast packets"
            )
        return []

    def _chunks(self, datagrams: list[Datagram]) -> list[Chunk]:
        return join_adjacent([chunk for datagram in datagrams for chunk in self._chunker.add(datagram)])


def _pinned_host(text: str) -> str | None:
    try:
        return str(ipaddress.ip_address(text)) if text else None
    except ValueError:
        raise SourceError("the source's option sender must be the Shake's IP address") from None
