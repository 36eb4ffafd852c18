"""Gathers a device's frames into chunks, and dates them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..chunk import NS_PER_S, Chunk
from .clock_fit import ClockFit
from .frame import Frame, Timebase

_CHUNK_S = 0.25
_MAX_HELD_SAMPLES = 60_000
_MAX_SLEW_S = 0.1
_SLEW_OVER_S = 10.0
_MEASURED_AFTER_S = 10.0
_MAX_COUNTER_STEP_NS = 2 * NS_PER_S
_MIN_RATE_HZ, _MAX_RATE_HZ = 1, 5000


@dataclass
class _Run:
    """One channel's samples with no gap among them."""

    channel: str
    start_tick: int
    ticks_per_sample: float
    counts: list[int] = field(default_factory=list)

    @property
    def end_tick(self) -> float:
        return self.start_tick + len(self.counts) * self.ticks_per_sample


class Timeline:
    """Uses the device's time where that is UTC, and otherwise a fit to the host's clock.

    Times are passed in. `now_s` is monotonic, and `utc_offset_ns` turns it into Unix time, so that a
    step of the host's clock moves the chunks but does not disturb the fit.
    """

    def __init__(self, network: str, station: str, location: str, s_per_byte: float) -> None:
        self.timebase: Timebase | None = None
        self._codes = (network, station, location)
        self._s_per_byte = s_per_byte
        self._fit = ClockFit()
        self._runs: list[_Run] = []
        self._open_runs: dict[str, _Run] = {}
        self._held_samples = 0
        self._last_tick = 0
        self._line: tuple[float, float, float] | None = None  # a tick, its time, and seconds per tick
        self._due_s = 0.0

    @property
    def measured_rate_hz(self) -> float | None:
        """Of a device that sends no time, once it is known well."""
        is_known = self.timebase is Timebase.SAMPLES and self._fit.span_s >= _MEASURED_AFTER_S
        return 1 / self._fit.s_per_tick if is_known else None

    def add(self, frames: list[Frame], now_s: float, utc_offset_ns: int) -> list[Chunk]:
        """Take the frames that had arrived by `now_s`, and return the chunks that are due."""
        chunks = []
        for frame in frames:
            if self._breaks_fit(frame):
                chunks += self.flush(utc_offset_ns)
                self._restart(frame.timebase)
            self._gather(frame)
        if frames and self.timebase is not Timebase.UTC_NS:
            last = frames[-1]
            last_tick = last.start_tick + (last.samples - 1) * last.ticks_per_sample
            self._fit.add(last_tick, now_s - last.wire_bytes * self._s_per_byte)
        if self._held_samples > _MAX_HELD_SAMPLES or (now_s >= self._due_s and self._can_date()):
            self._due_s = now_s + _CHUNK_S
            chunks += self.flush(utc_offset_ns)
        return chunks

    def flush(self, utc_offset_ns: int) -> list[Chunk]:
        """All that is held, or nothing if it cannot be dated."""
        runs, self._runs, self._open_runs, self._held_samples = self._runs, [], {}, 0
        if not runs or not self._can_date():
            return []
        if self.timebase is Timebase.UTC_NS:
            times = [(run.start_tick, NS_PER_S / run.ticks_per_sample) for run in runs]
        else:
            tick, time_s, s_per_tick = self._steer(runs[0].start_tick)
            times = [
                (
                    round((time_s + (run.start_tick - tick) * s_per_tick) * NS_PER_S) + utc_offset_ns,
                    1 / (s_per_tick * run.ticks_per_sample),
                )
                for run in runs
            ]
        return [
            Chunk(*self._codes, run.channel, start_ns, rate_hz, np.array(run.counts, dtype=np.int32))
            for run, (start_ns, rate_hz) in zip(runs, times)
            if _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ
        ]

    def _can_date(self) -> bool:
        return self.timebase is Timebase.UTC_NS or self._fit.is_settled

    def _breaks_fit(self, frame: Frame) -> bool:
        step_ns, self._last_tick = frame.start_tick - self._last_tick, frame.start_tick
        has_jumped = frame.timebase is Timebase.UPTIME_NS and not 0 <= step_ns <= _MAX_COUNTER_STEP_NS
        return frame.timebase is not self.timebase or has_jumped

    def _restart(self, timebase: Timebase) -> None:
        self.timebase, self._line = timebase, None
        self._fit = ClockFit(1 / NS_PER_S if timebase is Timebase.UPTIME_NS else None)

    def _gather(self, frame: Frame) -> None:
        for channel, counts in frame.counts_by_channel.items():
            run = self._open_runs.get(channel)
            if (
                run is None
                or run.ticks_per_sample != frame.ticks_per_sample
                or abs(frame.start_tick - run.end_tick) > frame.ticks_per_sample / 2
            ):
                run = self._open_runs[channel] = _Run(channel, frame.start_tick, frame.ticks_per_sample)
                self._runs.append(run)
            run.counts += counts
            self._held_samples += len(counts)

    def _steer(self, tick: float) -> tuple[float, float, float]:
        """Follow the fit by changing the rate a little, so that each chunk begins where the last ended."""
        time_s = fitted_s = self._fit.time_s(tick)
        if self._line is not None:
            continued_s = self._line[1] + (tick - self._line[0]) * self._line[2]
            if abs(continued_s - fitted_s) <= _MAX_SLEW_S:
                time_s = continued_s
        self._line = (tick, time_s, self._fit.s_per_tick * (1 + (fitted_s - time_s) / _SLEW_OVER_S))
        return self._line
