"""Fetches a station's samples and responses for a reading, and spares the work while nothing has changed."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from ...edge.pick import Pick
from ...firmware_bridge.chunk import NS_PER_S
from ..magnitude import StationMagnitude
from ..responses.epoch import ChannelEpoch
from ..responses.lookup import Responses
from ..station import station_id
from ..waveforms.source import LEAD_NS, WaveformSource
from .passage import LONGEST_RUPTURE_S, rupture_s
from .reading import Traffic
from .scale import Scale
from .station import Channel, at_range, station_magnitude

# For a station, a start and an end: something that changes whenever the samples between them do.
Stamper = Callable[[str, int, int], Hashable]

_REMEMBERED = 2000
_SAME_TIME_S = 0.5
_CHANNEL_SPREAD = 0.5  # one channel's magnitude may exceed its station's


class Measurement(NamedTuple):
    reading: StationMagnitude | None
    until_ns: int  # later samples cannot change it


class _Memory(NamedTuple):
    measurement: Measurement
    traffic: Traffic
    stamp: Hashable


class Meter:
    def __init__(
        self,
        source: WaveformSource,
        responses: Responses,
        scale: Scale,
        warn: Callable[[str, str], None],
        stamp: Stamper | None,
    ) -> None:
        self._source, self._responses, self._scale, self._warn = source, responses, scale, warn
        self._stamp = stamp
        self._memories: dict[str, _Memory] = {}  # by pick id, the oldest first

    def measure(self, pick: Pick, traffic: Traffic) -> Measurement | None:
        """None if the station has no samples of that time."""
        if self._stamp is None:
            return self._measure(pick, traffic)
        memory = self._memories.pop(pick.id, None)
        until_ns = memory.measurement.until_ns if memory else _until_ns(pick, traffic, None)
        # Taken before the samples are read, so that a piece that comes meanwhile is not passed over.
        stamp = self._stamp(station_id(pick), pick.time_ns - LEAD_NS, until_ns)
        if memory is None or memory.stamp != stamp or not _is_alike(memory.traffic, traffic):
            measurement = self._measure(pick, traffic)
            if measurement is None:
                return None
            memory = _Memory(measurement, traffic, stamp)
        self._memories[pick.id] = memory
        if len(self._memories) > _REMEMBERED:
            del self._memories[next(iter(self._memories))]
        reading, until_ns = memory.measurement
        return Measurement(reading and at_range(reading, traffic.own.range_km, self._scale), until_ns)

    def _measure(self, pick: Pick, traffic: Traffic) -> Measurement | None:
        name = station_id(pick)
        end_ns = pick.time_ns + round((traffic.own.end_s + LONGEST_RUPTURE_S) * NS_PER_S)
        runs = self._source.read(name, pick.time_ns - LEAD_NS, end_ns)
        if not runs:
            return None
        sensor, channels = self._source.sensor(name), []
        for codes, own_runs in itertools.groupby(runs, key=lambda run: (run.location, run.channel)):
            if epoch := self._responses.find(name, *codes, pick.time_ns, sensor):
                channels.append(Channel(list(own_runs), epoch))
        if not channels:
            lack = self._responses.lack(name, sorted({run.channel for run in runs}), pick.time_ns, sensor)
            other_location = f"its responses are not for the location code {runs[0].location!r}"
            self._warn("response", f"{name} gives no magnitude: {lack or other_location}")
        reading = station_magnitude(pick, channels, traffic, self._scale, self._warn_of_response)
        return Measurement(reading, _until_ns(pick, traffic, reading))

    def _warn_of_response(self, epoch: ChannelEpoch, problem: str) -> None:
        name = f"{epoch.station_id}.{epoch.location}.{epoch.channel}"
        self._warn("response", f"the response of {name} cannot be used ({problem}): correct its StationXML")


def _until_ns(pick: Pick, traffic: Traffic, reading: StationMagnitude | None) -> int:
    end_s = traffic.own.end_s + (rupture_s(reading.magnitude + _CHANNEL_SPREAD) if reading else 0.0)
    end_s = max([end_s, *(other.core_end_s for other in traffic.others if other.p_s < end_s)])
    return pick.time_ns + round(end_s * NS_PER_S)


def _is_alike(first: Traffic, second: Traffic) -> bool:
    """Each new pick moves the hypocentre a little, which does not move the peak."""

    def times_s(traffic: Traffic) -> list[float]:
        passages = traffic.own, *traffic.others
        return [time_s for each in passages for time_s in (each.p_s, each.s_s, each.core_end_s, each.end_s)]

    return (
        list(first.stray_p_s) == list(second.stray_p_s)
        and len(first.others) == len(second.others)
        and bool(np.abs(np.subtract(times_s(first), times_s(second))).max() < _SAME_TIME_S)
    )
