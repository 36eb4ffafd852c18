"""One station's magnitude, from the best of its channels."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...edge.pick import Pick
from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..magnitude import CLIPPED, LOWER_BOUNDS, NOISY, OK, Amplitude, StationMagnitude
from ..responses.epoch import ChannelEpoch
from .reading import Traffic, read_amplitude
from .record import Record, TooShortError
from .scale import Scale

_LOWEST_RATE_HZ = 10.0
_LEVEL_DIP_DEG, _UPRIGHT_DIP_DEG = 20.0, 70.0
_DEAD_BELOW = 1.0  # a horizontal that reads this much less than the vertical is broken


class Channel(NamedTuple):
    runs: Sequence[Chunk]
    epoch: ChannelEpoch


def station_magnitude(
    pick: Pick,
    channels: Sequence[Channel],
    traffic: Traffic,
    scale: Scale,
    on_bad_response: Callable[[ChannelEpoch, str], None],
) -> StationMagnitude | None:
    """`pick` is its P, from which `traffic` counts its seconds.

    The first sound reading stands: the sensor that picked comes first and accelerometers last, and in each
    the horizontals come before the vertical. With none, it is the largest lower bound, or else the noise.
    """

    def sensor_rank(channel: Channel) -> tuple[bool, bool, tuple[str, str]]:
        sensor = channel.runs[0].location, channel.runs[0].channel[:-1]
        return channel.epoch.is_accelerometer, sensor != (pick.location, pick.channel[:-1]), sensor

    unsound: list[StationMagnitude] = []
    for (is_accelerometer, *_), sensor in itertools.groupby(sorted(channels, key=sensor_rank), sensor_rank):
        if is_accelerometer and unsound and not any(each.status == CLIPPED for each in unsound):
            break  # what leaves a seismometer on scale is mostly under an accelerometer's noise
        horizontals: list[StationMagnitude] = []
        verticals: list[StationMagnitude] = []
        for channel in sensor:
            is_vertical = _is_vertical(channel)
            try:
                found = None if is_vertical is None else _measure(pick, channel, is_vertical, traffic, scale)
            except ValueError as error:
                on_bad_response(channel.epoch, str(error))
                continue
            if found:
                (verticals if is_vertical else horizontals).append(found)
        floor = min((each.magnitude for each in verticals if each.status != NOISY), default=-math.inf)
        horizontals = [each for each in horizontals if each.magnitude > floor - _DEAD_BELOW]
        for group in (horizontals, verticals):
            # Where one horizontal clips, the other is the smaller for that very reason.
            sound = [each for each in group if each.status == OK]
            if sound and not any(each.status == CLIPPED for each in group):
                return at_range(_together(sound), traffic.own.range_km, scale)
        unsound += horizontals + verticals
    bounds = [each for each in unsound if each.status in LOWER_BOUNDS]
    return max(bounds, key=_magnitude) if bounds else min(unsound, key=_magnitude, default=None)


def at_range(reading: StationMagnitude, range_km: float, scale: Scale) -> StationMagnitude:
    """With the magnitude that its amplitudes give at this distance."""
    magnitude = scale.magnitude(reading.amplitude_nm, range_km) + reading.correction
    return replace(reading, magnitude=round(magnitude, 2), hypocentral_distance_km=round(range_km, 2))


def _together(readings: list[StationMagnitude]) -> StationMagnitude:
    """IASPEI takes each horizontal as a reading of its own, so the station's value is their mean."""
    readings = sorted(readings, key=_magnitude, reverse=True)
    return replace(readings[0], amplitudes=tuple(each.amplitudes[0] for each in readings))


def _magnitude(reading: StationMagnitude) -> float:
    return reading.magnitude


def _is_vertical(channel: Channel) -> bool | None:
    """None for one that is neither upright nor level."""
    run, dip_deg = channel.runs[0], channel.epoch.description.dip
    if run.channel.endswith(("Z", "N", "E")):  # files often have a dip of 0 for every channel
        return run.channel.endswith("Z")
    if dip_deg is None:
        return False if run.channel.endswith(("1", "2")) else None
    return True if abs(dip_deg) >= _UPRIGHT_DIP_DEG else False if abs(dip_deg) <= _LEVEL_DIP_DEG else None


def _measure(
    pick: Pick, channel: Channel, is_vertical: bool, traffic: Traffic, scale: Scale
) -> StationMagnitude | None:
    run, range_km = channel.runs[0], traffic.own.range_km
    correction = scale.vertical_correction if is_vertical else 0.0

    def magnitude_of(amplitude_nm: float) -> float:
        return scale.magnitude(amplitude_nm, range_km) + correction

    if max(each.rate_hz for each in channel.runs) < _LOWEST_RATE_HZ:
        return None
    try:
        reading = read_amplitude(Record(channel.runs, channel.epoch, pick.time_ns), traffic, magnitude_of)
    except TooShortError:
        return None
    if reading is None:
        return None
    amplitude = Amplitude(
        location=run.location,
        channel=run.channel,
        time_ns=round(pick.time_ns + round(reading.time_s * NS_PER_S), -6),
        amplitude_nm=float(f"{reading.amplitude_nm:.4g}"),
        period_s=round(reading.period_s, 3),
        snr=reading.snr and float(f"{reading.snr:.3g}"),
    )
    return StationMagnitude(
        network=pick.network,
        station=pick.station,
        magnitude=round(magnitude_of(reading.amplitude_nm), 2),
        status=reading.status,
        weight=0.0,
        hypocentral_distance_km=round(range_km, 2),
        correction=correction,
        amplitudes=(amplitude,),
    )
