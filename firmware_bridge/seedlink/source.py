"""The source `seedlink://HOST:PORT`."""

from __future__ import annotations

import contextlib
import dataclasses
import queue
import re
import threading
import time
from collections import deque

from .. import shake
from ..chunk import NS_PER_S, Chunk
from ..errors import SourceError
from ..live_source import LiveSource, OnNotice, Timing
from ..source_url import UrlOptions, host_and_port
from .connection import Connection, Position
from .record import decode_record

_DEFAULT_PORT = 18000
_DEFAULT_TIMEOUT_S = 60.0
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 15.0
_SELECTOR = re.compile(r"!?[A-Za-z0-9?-]{1,5}(\.[A-Z])?")
_BOOKMARK = re.compile(r"([0-9A-F]{6})@(-?\d{1,19})")
_QUEUE_RECORDS = 64
_MAX_CHANNELS = 64
# A new run starts this far back, so that the picker has settled when it reaches unseen data.
_BOOKMARK_STEP_NS, _BOOKMARK_STEPS = 10 * NS_PER_S, 10
_MAX_REPLAY_NS = 86_400 * NS_PER_S


class SeedLinkSource(LiveSource):
    """The network is read in a thread, as looking up a name can block for longer than a stop may take."""

    silence_s = 30.0

    def __init__(self, url: str, network: str, station: str, on_notice: OnNotice) -> None:
        self._host, self._port = host_and_port(url, _DEFAULT_PORT)
        options = UrlOptions(url, ["select", "timeout"])
        self._timeout_s = options.number("timeout", 0.1, 3600) or _DEFAULT_TIMEOUT_S
        self._selectors = [each for each in options.text("select").split(",") if each]
        if not all(_SELECTOR.fullmatch(each) for each in self._selectors):
            raise SourceError("the source's option select must be patterns like 00EH? or EHZ,EHN,EHE")
        if self._host == "localhost" or shake.is_own_address(self._host):
            self.timing = Timing.HOST
        self._codes = (network, station)
        self._on_notice = on_notice
        self._records: queue.Queue[tuple[int, Chunk]] = queue.Queue(_QUEUE_RECORDS)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_receiving, name="seedlink", daemon=True)
        self._connection: Connection | None = None
        self._received: Position | None = None
        self._location_by_channel: dict[str, str] = {}
        self._end_ns_by_channel: dict[str, int] = {}
        self._bookmark_ns: int | None = None
        self._read_positions: deque[Position] = deque(maxlen=_BOOKMARK_STEPS)

    @property
    def advice(self) -> str:
        return (
            f"check that the SeedLink server {self._host}:{self._port} is running and has data for "
            + ".".join(self._codes)
        )

    def open(self, bookmark: str | None = None) -> None:
        match = _BOOKMARK.fullmatch(bookmark or "")
        if match:
            self._received = Position(int(match[1], 16), int(match[2]))
            self._bookmark_ns = self._received.time_ns
            self._read_positions.append(self._received)
        self._thread.start()

    def read(self, timeout_s: float) -> list[Chunk]:
        try:
            sequence, chunk = self._records.get(timeout=timeout_s)
        except queue.Empty:
            if not self._thread.is_alive():
                raise SourceError("the SeedLink thread died: restart the station") from None
            return []
        positions = self._read_positions
        if not positions or not -_MAX_REPLAY_NS < chunk.start_ns - positions[-1].time_ns < _BOOKMARK_STEP_NS:
            positions.append(Position((sequence - 1) & 0xFFFFFF, chunk.start_ns))
        return [chunk]

    def drain(self) -> list[Chunk]:
        return [] if self._records.empty() else self.read(0)

    def bookmark(self) -> str | None:
        if not self._read_positions:
            return None
        return "{:06X}@{}".format(*self._read_positions[0])

    def close(self) -> None:
        self._closed.set()
        if self._connection is not None:
            with contextlib.suppress(OSError):
                self._connection.interrupt()

    def _keep_receiving(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._closed.is_set():
            received_before = self._received
            try:
                self._connection = Connection(self._host, self._port, self._timeout_s)
                with contextlib.closing(self._connection) as connection:
                    self._receive(connection)
            except (OSError, SourceError) as error:
                if self._closed.is_set():
                    return
                cause = error if isinstance(error, SourceError) else f"{error}: check the address and network"
                self._on_notice("source", f"SeedLink server {self._host}:{self._port}: {cause}; trying again")
            if self._received != received_before:
                retry_s = _FIRST_RETRY_S
            self._closed.wait(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _receive(self, connection: Connection) -> None:
        connection.request(*self._codes, self._selectors, self._received)
        caught_up: set[str] = set()
        for sequence, record in connection.packets():
            if self._closed.is_set():
                return
            chunk = self._decode(record)
            if chunk is None or (chunk.channel not in caught_up and self._was_received(chunk)):
                continue
            caught_up.add(chunk.channel)
            self._end_ns_by_channel[chunk.channel] = chunk.end_ns
            self._received = Position(sequence, chunk.start_ns)
            while self._records.full() and not self._closed.is_set():
                time.sleep(0.005)
            with contextlib.suppress(queue.Full):  # only once closed
                self._records.put_nowait((sequence, chunk))

    def _decode(self, record: bytes) -> Chunk | None:
        """The record's samples, if they are ours."""
        try:
            chunk = decode_record(record)
        except SourceError as error:
            self._on_notice("junk", str(error))
            return None
        if chunk is None or (chunk.network.upper(), chunk.station.upper()) != tuple(
            code.upper() for code in self._codes
        ):
            return None
        if len(self._location_by_channel) < _MAX_CHANNELS:
            self._location_by_channel.setdefault(chunk.channel, chunk.location)
        if self._location_by_channel.get(chunk.channel) != chunk.location:
            self._on_notice(
                "location",
                "the station has several sensors with the same channel codes, and the first is used: "
                "choose one with seedlink://HOST:PORT?select=00EH?",
            )
            return None
        return dataclasses.replace(chunk, network=self._codes[0], station=self._codes[1])

    def _was_received(self, chunk: Chunk) -> bool:
        """A server that has lost our place starts again from its oldest packet, hours back."""
        end_ns = self._end_ns_by_channel.get(chunk.channel, self._bookmark_ns)
        return end_ns is not None and 0 <= end_ns - chunk.end_ns < _MAX_REPLAY_NS
