"""What the status message reports, gathered as the station works."""

from __future__ import annotations

import threading
import time
from collections import deque

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.live_source import Timing
from ..config import Config
from ..messages import MAX_CHANNEL_FAULTS, ChannelFault, Status
from ..version import VERSION
from .host import Host
from .packet_loss import PacketLoss
from .spool import Spool

_MAX_COUNTED_PICKS = 10_000
_CURRENT_WITHIN_S = 86_400


class Health:
    """The picking loop writes it, and any thread may ask for the status."""

    def __init__(self, config: Config, model_name: str, spool: Spool, host: Host | None = None) -> None:
        self.channels: tuple[str, ...] = ()
        self.channel_faults: tuple[ChannelFault, ...] = ()
        self.noise_counts: float | None = None
        self.waveform_mb: float | None = None
        self.waveform_depth: int | None = None
        self._host = host or Host()
        self._config = config
        self._model_name = model_name
        self._spool = spool
        self._lock = threading.Lock()
        self._started_s = time.monotonic()
        self._arrived_s: float | None = None
        self._data_lag_s = 0.0
        self._timing = Timing.REMOTE
        self._loss = PacketLoss()
        self._pick_times_s: deque[float] = deque(maxlen=_MAX_COUNTED_PICKS)

    @property
    def quiet_for_s(self) -> float:
        """Since the last samples, or since start-up."""
        return time.monotonic() - (self._arrived_s or self._started_s)

    @property
    def clock_synced(self) -> bool | None:
        """Of the clock that dated the samples. This machine can speak only for its own."""
        if self._timing is Timing.GNSS:
            return True
        if self._timing is Timing.HOST and abs(self._data_lag_s) < _CURRENT_WITHIN_S:
            return self._host.is_clock_synced()
        return None

    def add_chunks(self, chunks: list[Chunk], timing: Timing) -> None:
        with self._lock:
            for chunk in chunks:
                self._loss.add(chunk)
            self._arrived_s = time.monotonic()
            self._data_lag_s = time.time() - chunks[-1].start_ns / NS_PER_S
            self._timing = timing

    def add_picks(self, count: int) -> None:
        with self._lock:
            self._pick_times_s.extend([time.monotonic()] * count)

    def status(self) -> Status:
        spool_depth = self._spool.depth
        with self._lock:
            now_s = time.monotonic()
            while self._pick_times_s and now_s - self._pick_times_s[0] > 3600:
                self._pick_times_s.popleft()
            return Status(
                network=self._config.network,
                station=self._config.station,
                online=True,
                time_ns=time.time_ns(),
                version=VERSION,
                model=self._model_name,
                channels=self.channels,
                channel_faults=self.channel_faults[:MAX_CHANNEL_FAULTS],
                last_sample_age_s=None if self._arrived_s is None else round(now_s - self._arrived_s, 2),
                packet_loss=self._loss.share,
                noise_counts=self.noise_counts,
                picks_per_hour=len(self._pick_times_s),
                spool_depth=spool_depth,
                spool_dropped=self._spool.dropped,
                cpu_temperature_c=self._host.cpu_temperature_c(),
                clock_synced=self.clock_synced,
                uptime_s=round(now_s - self._started_s),
                interval_s=self._config.status_interval_s,
                waveform_mb=self.waveform_mb,
                waveform_depth=self.waveform_depth,
            )
