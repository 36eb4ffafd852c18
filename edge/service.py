"""The station service: samples in, picks and cuttings out."""

from __future__ import annotations

import contextlib
import dataclasses
import threading
import time
from typing import Any, Callable

import numpy as np

from ..firmware_bridge.chunk import Chunk
from ..firmware_bridge.sources import create_source
from ..models.loader import load_model
from .config import Config
from .cuttings.piece_file import CUTTINGS_NAME, delete_file
from .cuttings.sender import CuttingSender
from .errors import StationError
from .messages import format_time, status_to_dict
from .mqtt.publisher import Publisher
from .pick import Pick
from .picker import Picker
from .station.health import Health
from .station.host import Host
from .station.inference import try_inference
from .station.memory import release_free_memory
from .station.notices import Notices
from .station.resumption import Resumption
from .station.spool import Spool
from .station.state_dir import StateDir
from .systemd import Notifier
from .version import VERSION

_TURN_S = 0.25
_CHORES_EVERY_S = 1.0
_SAVE_EVERY_S = 300.0
_REFUSE_AFTER_S = 10.0
_DRAIN_S = 2.0
_DELIVER_AT_STOP_S = 2.0
_CUTTINGS_AT_STOP_S = 1.0
_DELIVER_AT_END_S = 15.0


class StationService:
    """Run it once. `ready` is set when the source is open; data and broker may come later."""

    def __init__(
        self,
        config: Config,
        on_probabilities: Callable[[str, int, int, np.ndarray], None] | None = None,
        host: Host | None = None,
    ) -> None:
        self.ready = threading.Event()
        self._config = config
        self._host = host
        self._on_probabilities = on_probabilities
        self._notices = Notices()
        self._notifier = Notifier()
        self._cuttings: CuttingSender | None = None
        self._is_stopping = False
        self._has_unflushed_data = False
        self._is_silent = False
        self._has_had_channels = False
        self._fed_s = 0.0
        self._chores_due_s = 0.0
        self._save_due_s = 0.0
        self._summary = ""

    def run(self) -> None:
        """Block until `stop`, or until a recording ends."""
        with contextlib.ExitStack() as stack:
            self._open(stack)
            self._notifier.ready()
            self.ready.set()
            while not self._is_stopping and not self._source.finished:
                self._read_and_pick()
                if time.monotonic() >= self._chores_due_s:
                    self._do_chores()
                self._notifier.progress()
            self._notifier.stopping()
            self._pick_the_rest()

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._is_stopping = True

    def _open(self, stack: contextlib.ExitStack) -> None:
        config = self._config
        stack.callback(self._notices.release, everything=True)
        self._state_dir = stack.enter_context(contextlib.closing(StateDir(config.state_dir)))
        self._spool = Spool(config.state_dir, config.spool_max_picks, self._notices)
        stack.callback(self._spool.close)
        self._resumption = Resumption(config, self._spool)
        # The source comes before the model, so that samples queue up while that loads.
        self._source = create_source(
            config.source, config.network, config.station, self._notices.warn, every_sensor=True
        )
        stack.callback(self._source.close)
        self._source.open(self._resumption.bookmark)
        release_free_memory()
        model = load_model(config.model)
        try_inference(model)
        self._picker = Picker(
            model,
            thresholds=config.thresholds,
            channels=config.channels,
            on_probabilities=self._on_probabilities,
            on_notice=self._relay_notice,
        )
        self._health = Health(config, model.card.name, self._spool, self._host)
        self._publisher = Publisher(config.broker, self._spool, self._health.status, self._notices)
        stack.callback(self._finish_delivery)
        self._open_cuttings(stack)
        self._notices.inform(
            "service",
            f"shakepick {VERSION}: picking {config.station_id} from {config.source} with {model.card.name}",
        )
        self._publisher.start()
        if self._cuttings:
            self._cuttings.start()

    def _open_cuttings(self, stack: contextlib.ExitStack) -> None:
        config = self._config
        if not config.waveform_mb_per_day:
            delete_file(config.state_dir / CUTTINGS_NAME)  # so that none leaves if they are turned on again
            return
        self._cuttings = CuttingSender(config, self._picker, self._publisher, self._notices)
        stack.callback(self._cuttings.close)
        self._note_health()
        self._notices.inform(
            "service",
            f"raw samples around each P are sent too, up to {config.waveform_mb_per_day:g} MB a day; "
            "waveform_mb_per_day = 0 sends none",
        )

    def _read_and_pick(self) -> None:
        # Judged before the read and confirmed by it: on a starved machine, time passes while samples wait.
        is_overdue = self._health.quiet_for_s > self._source.silence_s
        chunks = self._source.read(_TURN_S)
        self._pick(chunks)
        if is_overdue and not chunks:
            self._is_silent = True
            self._flush()

    def _pick(self, chunks: list[Chunk]) -> None:
        if not chunks:
            return
        if self._is_silent:
            self._notices.inform("silence", "samples are arriving")
        self._has_unflushed_data, self._is_silent = True, False
        self._health.add_chunks(chunks, self._source.timing)
        for chunk in chunks:
            self._fed_s += len(chunk.counts) / chunk.rate_hz
            picks = self._ask_picker(self._picker.feed, chunk)
            self._send(picks)
            if self._cuttings:
                # Also a pick that was sent before a restart, whose cutting may be unfinished.
                self._cuttings.feed(chunk, picks)

    def _flush(self) -> None:
        if self._has_unflushed_data:
            self._has_unflushed_data = False
            picks = self._ask_picker(self._picker.flush)
            self._send(picks)
            if self._cuttings:
                self._cuttings.flush(picks)

    def _ask_picker(self, method: Callable[..., list[Pick]], *chunk: Chunk) -> list[Pick]:
        try:
            picks = method(*chunk)
        except StationError as error:
            # A station that never had a seismic channel is refused. One that has lost it may get it back,
            # and a few stray packets say nothing.
            if not self._has_had_channels and (self._source.finished or self._fed_s >= _REFUSE_AFTER_S):
                raise
            self._notices.warn("no channels", str(error))
            return []
        self._has_had_channels = self._has_had_channels or bool(self._picker.channels)
        return picks

    def _send(self, picks: list[Pick]) -> None:
        picks = [pick for pick in picks if self._resumption.is_new(pick)]
        if not picks:
            return
        clock_synced = self._health.clock_synced
        picks = [dataclasses.replace(pick, clock_synced=clock_synced) for pick in picks]
        self._spool.add(picks, self._resumption.notes(self._source, picks))
        self._publisher.wake()
        self._health.add_picks(len(picks))
        for pick in picks:
            self._notices.inform(
                "pick", f"{pick.phase} pick on {pick.channel} at {format_time(pick.time_ns, 3)}"
            )

    def _do_chores(self) -> None:
        now_s = time.monotonic()
        self._chores_due_s = now_s + _CHORES_EVERY_S
        self._publisher.check()
        if self._cuttings:
            self._cuttings.check()
        if self._is_silent:
            self._notices.warn("silence", f"no samples from {self._config.source}: {self._source.advice}")
        self._note_health()
        if now_s >= self._save_due_s:
            self._save_due_s = now_s + _SAVE_EVERY_S
            self._spool.add([], self._resumption.notes(self._source, []))
            release_free_memory()
        self._notices.release()
        self._state_dir.answer(self._report)
        self._show_summary()

    def _note_health(self) -> None:
        self._health.channels = self._picker.channels or self._health.channels
        self._health.channel_faults = self._picker.faults
        self._health.noise_counts = self._picker.noise_counts
        if self._cuttings:
            self._health.waveform_mb = self._cuttings.spent_mb
            self._health.waveform_depth = self._cuttings.depth

    def _show_summary(self) -> None:
        is_picking = self._has_unflushed_data and self._health.channels
        data = f"picking {' '.join(self._health.channels)}" if is_picking else "waiting for samples"
        data += "".join(f"; {each.channel} is {each.fault}" for each in self._health.channel_faults)
        summary = f"{data}; broker {'connected' if self._publisher.is_connected else 'not connected'}"
        if summary != self._summary:
            self._summary = summary
            self._notifier.status(summary)

    def _report(self) -> dict[str, Any]:
        return {**status_to_dict(self._health.status()), "source": self._config.source}

    def _pick_the_rest(self) -> None:
        deadline_s = time.monotonic() + _DRAIN_S
        while time.monotonic() < deadline_s:
            chunks = self._source.drain()
            if not chunks:
                break
            self._pick(chunks)
        self._note_health()
        self._flush()
        self._spool.add([], self._resumption.notes(self._source, []))
        deadline_s = time.monotonic() + _DELIVER_AT_END_S
        while not self._is_stopping and self._spool.depth and time.monotonic() < deadline_s:
            time.sleep(0.05)
        if self._cuttings:
            self._cuttings.deliver(_DELIVER_AT_END_S, lambda: self._is_stopping)
            self._cuttings.deliver(_CUTTINGS_AT_STOP_S)
            self._note_health()

    def _finish_delivery(self) -> None:
        self._publisher.finish(_DELIVER_AT_STOP_S)
        if self._spool.depth:
            self._notices.warn("service", f"{self._spool.depth} picks wait in the spool for the next start")

    def _relay_notice(self, kind: str, text: str) -> None:
        (self._notices.inform if kind == "channels" else self._notices.warn)(kind, text)
