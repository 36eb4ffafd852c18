"""The one picker: a station's chunks in, picks out. It does no I/O and reads no clock."""

from __future__ import annotations

from typing import Mapping, Sequence

from ..firmware_bridge.chunk import Chunk
from ..models.card import PHASES
from ..models.loader import Model
from .errors import StationError
from .messages import ChannelFault, format_time
from .pick import Pick
from .picking.aligner import CHANNEL_WAIT_NS
from .picking.attendance import SILENCE_NS
from .picking.notices import Notify, seed_id
from .picking.segment import OnProbabilities
from .picking.sensor import (
    LOWEST_RATE_HZ,
    ChannelKey,
    Sensor,
    channel_name,
    is_named,
    rank_sensors,
    seismometers,
)
from .picking.sensor_picker import PickingOptions
from .picking.survey import Survey
from .picking.takeover import Takeover

_SLOWEST_CHANNEL_HZ, _HIGHEST_RATE_HZ = 1e-3, 20_000.0
_CHUNKS_BEFORE_REFUSAL = 40


class Picker:
    """Feed it all of one station's chunks, in order of their start or up to 8 s out of step.

    The picks do not depend on how the samples were cut into chunks. `thresholds` replaces the card's
    for the phases that it names, and `channels` (like EHZ or 10.EHZ) the picker's own choice of channels.
    """

    def __init__(
        self,
        model: Model,
        *,
        thresholds: Mapping[str, float] | None = None,
        channels: Sequence[str] | None = None,
        distance_km: float | None = None,
        on_probabilities: OnProbabilities | None = None,
        on_notice: Notify | None = None,
    ) -> None:
        for phase, threshold in (thresholds or {}).items():
            if phase not in PHASES or not 0 < threshold <= 1:
                raise StationError(
                    f"thresholds are for P and S, above 0 and at most 1, not {phase}={threshold}"
                )
        self._wanted = channels
        self._notify: Notify = on_notice or (lambda kind, text: None)
        options = PickingOptions(model, dict(thresholds or {}), distance_km, on_probabilities, self._notify)
        self._takeover = Takeover(options)
        self._survey = Survey()
        self._sensors: list[Sensor] = []  # empty while the survey lasts
        self._station_id = ""
        self._announced: tuple[ChannelKey, ...] = ()
        self._silent: set[ChannelKey] = set()

    @property
    def channels(self) -> tuple[str, ...]:
        """The codes of the channels in use, the vertical first. Empty until they are chosen."""
        return tuple(code for _, code in self._announced)

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The same channels with their locations, like 00.EHZ."""
        return tuple(map(channel_name, self._announced))

    @property
    def channel_keys(self) -> tuple[ChannelKey, ...]:
        """The same channels, each as its location and its code."""
        return self._announced

    @property
    def faults(self) -> tuple[ChannelFault, ...]:
        """The channels that cannot hear now, of the sensor in use and of any better one."""
        if not self._sensors:
            return ()
        by_key = {key: fault for each in self._takeover.in_use for key, fault in each.faults.items()}
        by_key.update(dict.fromkeys(self._silent, "unplugged"))
        faults = [ChannelFault(channel_name(key), fault) for key, fault in sorted(by_key.items())]
        if self._wanted and self._takeover.attendance.running_ns >= SILENCE_NS:
            seen = self._survey.rates_hz
            absent = (name for name in self._wanted if not any(is_named(key, name) for key in seen))
            faults += [ChannelFault(name, "unplugged") for name in absent]
        return tuple(faults)

    @property
    def noise_counts(self) -> float | None:
        """The RMS of the filtered vertical over the last few seconds."""
        return self._takeover.leader.noise_counts if self._sensors else None

    def feed(self, chunk: Chunk) -> list[Pick]:
        """The picks that this chunk completes. Raises StationError while no channel can be used."""
        if not len(chunk.counts):
            return []
        # On a channel that is fast enough to pick, a far slower chunk has a damaged header.
        is_fast = self._survey.rates_hz.get((chunk.location, chunk.channel), 0) >= LOWEST_RATE_HZ
        if not (LOWEST_RATE_HZ if is_fast else _SLOWEST_CHANNEL_HZ) <= chunk.rate_hz <= _HIGHEST_RATE_HZ:
            self._notify("rate", f"{seed_id(chunk)} is ignored: {chunk.rate_hz:g} Hz is not a usable rate")
            return []
        self._station_id = f"{chunk.network}.{chunk.station}"
        picks = []
        if self._sensors:
            picks += self._choose_sensors() if self._survey.note(chunk) else []
            picks += self._takeover.feed([chunk])
        elif self._survey.hold(chunk):
            picks += self._end_survey()
            if not self._sensors:
                self._survey.forget_before(chunk.start_ns - CHANNEL_WAIT_NS)
                if self._survey.chunk_count >= _CHUNKS_BEFORE_REFUSAL:
                    raise self._refusal()
        self._announce()
        return sorted(picks, key=lambda pick: pick.time_ns)

    def flush(self) -> list[Pick]:
        """The picks that were still waiting for more data. Feeding may go on afterwards."""
        picks = [] if self._sensors else self._end_survey()
        if not self._sensors and self._survey.rates_hz:
            raise self._refusal()
        picks += self._takeover.finish()
        self._announce()
        return sorted(picks, key=lambda pick: pick.time_ns)

    def _refusal(self) -> StationError:
        name, rates_hz = self._station_id, self._survey.rates_hz
        if self._wanted:
            seen = ", ".join(map(channel_name, sorted(rates_hz)))
            return StationError(
                f"{name} has {seen}, not the vertical of {', '.join(self._wanted)}: mend the channels"
            )
        too_slow = [sensor.vertical for sensor in seismometers(list(rates_hz), self._survey.inclinations_deg)]
        if too_slow:
            fastest = max(too_slow, key=rates_hz.__getitem__)
            return StationError(
                f"{name}: the sampling rate of {fastest[1]}, {rates_hz[fastest]:.4g} Hz, is too low. "
                f"Pick a channel of at least {LOWEST_RATE_HZ:g} Hz, and better 40 Hz or more, like HHZ or EHZ"
            )
        seen = ", ".join(sorted({code for _, code in rates_hz}))
        return StationError(
            f"{name} has no vertical seismometer channel (such as EHZ, SHZ or HHZ), only {seen}. "
            "Air pressure and horizontals alone cannot be picked; "
            "if one of these is a vertical, name it in channels"
        )

    def _end_survey(self) -> list[Pick]:
        self._choose_sensors()
        return self._takeover.feed(self._survey.release()) if self._sensors else []

    def _choose_sensors(self) -> list[Pick]:
        sensors = rank_sensors(self._survey.rates_hz, self._wanted, self._survey.inclinations_deg)
        self._sensors = sensors or self._sensors
        return self._takeover.use(self._sensors)

    def _announce(self) -> None:
        if not self._sensors:
            return
        self._announce_silence()
        keys = self._takeover.leader.keys_in_use
        if keys != self._announced:
            self._announced = keys
            has_namesake = sum(code == keys[0][1] for _, code in self._survey.rates_hz) > 1
            names = ", ".join(self.channel_names if has_namesake else self.channels)
            layout = " (vertical only)" if len(keys) == 1 else ""
            self._notify("channels", f"{self._station_id}: using {names}{layout}")

    def _announce_silence(self) -> None:
        attendance, silent = self._takeover.attendance, set()
        for sensor in (each.sensor for each in self._takeover.in_use):
            for key in (sensor.vertical, *sensor.horizontals):
                since_ns = attendance.silent_since_ns(key)
                if since_ns is None or attendance.is_stray(key):
                    continue
                silent.add(key)
                if key == sensor.vertical and key not in self._silent:
                    self._notify(
                        "channels",
                        f"{self._station_id}: {key[1]} has been silent since {format_time(since_ns)}, "
                        "and horizontals alone are not picked: check the sensor",
                    )
        self._silent = silent
