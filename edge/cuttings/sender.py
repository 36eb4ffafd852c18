"""The station service's cuttings, from the samples to the broker."""

from __future__ import annotations

import time
from typing import Callable, Sequence

from ...firmware_bridge import shake
from ...firmware_bridge.chunk import Chunk
from ..config import Config
from ..mqtt.courier import Courier
from ..mqtt.publisher import Publisher
from ..pick import Pick
from ..picker import Picker
from ..station.notices import Notices
from .cutter import Cutter
from .piece_spool import PieceSpool

_SPOOLED_DAYS = 5
_LEAST_SPOOL_BYTES, _MOST_SPOOL_BYTES = 1_000_000, 500_000_000


class CuttingSender:
    def __init__(self, config: Config, picker: Picker, publisher: Publisher, notices: Notices) -> None:
        bytes_per_day = round(config.waveform_mb_per_day * 1e6)
        most_bytes = min(max(_SPOOLED_DAYS * bytes_per_day, _LEAST_SPOOL_BYTES), _MOST_SPOOL_BYTES)
        is_shake = config.network == shake.NETWORK or (shake.is_shake() and "://" in config.source)
        self._picker = picker
        self._publisher = publisher
        self._notices = notices
        self._spool = PieceSpool(config.state_dir, most_bytes, notices)
        self._cutter = Cutter(bytes_per_day, is_shake, notices.warn, self._spool.state)
        self._courier = Courier(config.station_id, self._spool, publisher, notices)

    @property
    def depth(self) -> int:
        return self._spool.depth

    @property
    def spent_mb(self) -> float:
        return (self._cutter.spent_bytes or 0) / 1e6

    def start(self) -> None:
        self._courier.start()

    def feed(self, chunk: Chunk, picks: Sequence[Pick]) -> None:
        """Call once the picks that this chunk completed are in their spool."""
        if self._cutter.feed(chunk) or picks:
            self.flush(picks)

    def flush(self, picks: Sequence[Pick]) -> None:
        parcels = self._cutter.cut(picks, self._picker.channel_keys)
        if parcels:
            self._spool.add(parcels, self._cutter.state, is_late=not self._publisher.is_connected)
            self._courier.wake()

    def check(self) -> None:
        """A restart would cost picks, so this only warns."""
        if not self._courier.is_alive:
            self._notices.warn("cuttings", "the thread that sends cuttings died: restart the station")

    def deliver(self, timeout_s: float, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Wait while pieces are leaving."""
        deadline_s = time.monotonic() + timeout_s
        while self._courier.has_work and time.monotonic() < deadline_s and not should_stop():
            time.sleep(0.02)

    def close(self) -> None:
        self._courier.stop()
        self._spool.close()
