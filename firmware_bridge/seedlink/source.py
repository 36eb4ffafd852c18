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
from .framing import NoDataError
from .record import decode_record
from .repeats import RepeatFilter

_DEFAULT_PORT = 18000
_DEFAULT_TIMEOUT_S = 60.0
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 15.0
_SELECTOR = re.compile(r"!?[A-Za-z0-9?-]{1,5}(\.[A-Z])?")
_BOOKMARK = re.compile(r"([0-9A-F]{6})@(-?\d{1,19})")
_QUEUE_RECORDS = 64
_MAX_CHANNELS = 64
# A new run starts this far back, so that the picker has settled when it reaches unseen data.
_BOOKMARK_STEP_NS, _BOOKMARK_STEPS = 10 * NS_PER_S, 10
_STEP_BACK_NS = 120 * NS_PER_S  # more than channels are out of step
_LOST_BACKLOG_NS = 10 * NS_PER_S
# A server may hold back everything for a wrong time or number, so a resume that brings nothing is followed by
# a plainer one. A broken link is a weaker sign of that than a silent server.
_BY_TIME, _BY_NUMBER, _ONLY_NEW = _WAYS_TO_RESUME = range(3)
_DOUBTS_PER_WAY = 5
_EXACT_NAMES_HINT = "AnyShake Observer's server needs exact names: ?select=00EHZ,00EHN,00EHE"


class SeedLinkSource(LiveSource):
    """The network is read in a thread, as looking up a name can block for longer than a stop may take."""

    silence_s = 30.0

    def __init__(
        self, url: str, network: str, station: str, on_notice: OnNotice, every_sensor: bool = False
    ) -> None:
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
        self._every_sensor = every_sensor
        self._end_ns_by_channel: dict[tuple[str, str], int] = {}  # by location and code
        self._doubts = 0
        self._bookmark_ns: int | None = None
        self._read_positions: deque[Position] = deque(maxlen=_BOOKMARK_STEPS)

    @property
    def advice(self) -> str:
        return (
            f"check that the SeedLink server {self._host}:{self._port} is running and has data for "
            + ".".join(self._codes)
            + self._select_hint
        )

    @property
    def _select_hint(self) -> str:
        is_exact = self._selectors and all(len(each) >= 5 and "?" not in each for each in self._selectors)
        return "" if is_exact or self._end_ns_by_channel else f" ({_EXACT_NAMES_HINT})"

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
        if positions and chunk.end_ns < positions[-1].time_ns - _STEP_BACK_NS:
            positions.clear()
        if not positions or chunk.start_ns - positions[-1].time_ns >= _BOOKMARK_STEP_NS:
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
            received_before, was_accepted = self._received, False
            try:
                self._connection = Connection(self._host, self._port, self._timeout_s)
                with contextlib.closing(self._connection) as connection:
                    self._request(connection)
                    was_accepted = True
                    self._receive(connection)
            except (OSError, SourceError) as error:
                if self._closed.is_set():
                    return
                is_silent = isinstance(error, NoDataError)
                cause = error if isinstance(error, SourceError) else f"{error}: check the address and network"
                self._tell("source", f"{cause}{self._select_hint if is_silent else ''}; trying again")
                was_fruitless = was_accepted and self._received == received_before
                self._doubts = self._doubts + (_DOUBTS_PER_WAY if is_silent else 1) if was_fruitless else 0
            if self._received != received_before:
                retry_s = _FIRST_RETRY_S
            self._closed.wait(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _request(self, connection: Connection) -> None:
        way = self._doubts // _DOUBTS_PER_WAY % len(_WAYS_TO_RESUME)
        after = None if way == _ONLY_NEW else self._received
        has_resumed = connection.request(*self._codes, self._selectors, after, by_time=way == _BY_TIME)
        if after and not has_resumed:
            self._tell(
                "backlog", f"it refuses to resume, so the backlog since {_date(after.time_ns)} is lost"
            )

    def _receive(self, connection: Connection) -> None:
        repeats = RepeatFilter(self._end_ns_by_channel, self._bookmark_ns, patience_s=self._timeout_s / 6)
        is_first = True
        for packet in connection.packets():
            if self._closed.is_set():
                return
            chunk = self._decode(packet[1]) if packet else None
            now_s = time.monotonic()
            new = repeats.admit(packet[0], chunk, now_s) if packet and chunk else repeats.release(now_s)
            if new and is_first:
                is_first = False
                self._explain_break(new[0][1], repeats.has_gone_back)
            for numbered in new:
                self._deliver(*numbered)

    def _explain_break(self, first: Chunk, has_gone_back: bool) -> None:
        end_ns = self._end_ns_by_channel.get((first.location, first.channel), self._bookmark_ns)
        if has_gone_back:
            self._end_ns_by_channel, self._bookmark_ns = {}, None
            self._tell("clock", f"its dates have gone back to {_date(first.start_ns)}: check its clock")
        elif end_ns is not None and first.start_ns - end_ns > _LOST_BACKLOG_NS:
            self._tell(
                "backlog",
                f"it sent no backlog from {_date(end_ns)} to {_date(first.start_ns)}, so that time is lost "
                "to picking. If the station recorded then, `shakepick scan` its archive",
            )

    def _deliver(self, sequence: int, chunk: Chunk) -> None:
        key = (chunk.location, chunk.channel)
        if key in self._end_ns_by_channel or len(self._end_ns_by_channel) < _MAX_CHANNELS:
            self._end_ns_by_channel[key] = chunk.end_ns
        self._received = Position(sequence, chunk.start_ns)
        while self._records.full() and not self._closed.is_set():
            time.sleep(0.005)
        with contextlib.suppress(queue.Full):  # only once closed
            self._records.put_nowait((sequence, chunk))

    def _tell(self, kind: str, text: str) -> None:
        self._on_notice(kind, f"SeedLink server {self._host}:{self._port}: {text}")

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
        if not self._every_sensor and self._location_by_channel.get(chunk.channel) != chunk.location:
            self._on_notice(
                "location",
                "the station has several sensors with the same channel codes, and the first is used: "
                "choose one with seedlink://HOST:PORT?select=00EH?",
            )
            return None
        return dataclasses.replace(chunk, network=self._codes[0], station=self._codes[1])


def _date(time_ns: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_ns // NS_PER_S))
