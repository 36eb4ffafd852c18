"""The nominal responses of Raspberry Shakes, from the maker's response files and data sheets."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

import numpy as np

from .epoch import ChannelEpoch

_REFERENCE_HZ = 5.0
_NAME = re.compile(r"(?:RASPBERRY)?(?:SHAKE|RS)(1D|3D|4D|(?:AND)?BOOM)?(?:V(\d{1,2}))?")
_SHAKE_ID = re.compile(r"AM\..*|.*\.R[0-9A-F]{4}")
_GEOPHONE_CHANNELS = ("EHZ", "EHN", "EHE")
_ACCELEROMETER_CHANNELS = ("ENZ", "ENN", "ENE")
_CHANNELS = {"3D": _GEOPHONE_CHANNELS, "4D": ("EHZ", *_ACCELEROMETER_CHANNELS)}


class _Nominal(NamedTuple):
    gain: float  # counts for each unit, at the reference frequency
    zeros: tuple[complex, ...] = (0, 0, 0)  # in rad/s
    poles: tuple[complex, ...] = (-1, -3.03, -3.03, -666.67)
    unit: str = "M/S"
    rate_hz: float = 100.0


_AT_50_HZ = _Nominal(4.69e8, (0, 0, 0, -675.214), (-4.21019, -2.33332, -1.29888), rate_hz=50.0)
_RS1D_V6 = _Nominal(
    3.814e8,
    (0, 0, -4.512 + 308.0j, -4.512 - 308.0j),
    (-48.83 + 306.3j, -48.83 - 306.3j, -222.4 + 118.1j, -222.4 - 118.1j, -3.329 + 1.984j, -3.329 - 1.984j),
)
_RS3D = _Nominal(3.6e8)
_LATEST_VERTICAL = _Nominal(3.9965e8)  # with the RS3D's poles
_ACCELEROMETER = _Nominal(3.85e5, (), (), "M/S**2")


class Shake(NamedTuple):
    model: str  # 1D, 3D, 4D or BOOM; empty if unknown
    version: int | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        """Those of ground motion. A Shake of unknown model has at least the vertical."""
        return (
            ("SHZ",) if self.model == "1D" and self.version in (4, 5) else _CHANNELS.get(self.model, ("EHZ",))
        )


def shake_of(station_id: str, sensor: str) -> Shake | None:
    """By the sensor's name, or where it has none, by the codes that the maker gives."""
    if not sensor:
        return Shake("") if _SHAKE_ID.fullmatch(station_id) else None
    match = _NAME.fullmatch(re.sub(r"[^A-Z0-9]", "", sensor.upper()).replace("SHAKERS", "SHAKE"))
    return match and Shake((match[1] or "").removeprefix("AND"), int(match[2]) if match[2] else None)


def nominal_epoch(station_id: str, shake: Shake, location: str, channel: str) -> ChannelEpoch | None:
    if channel == "SHZ":
        nominal = _AT_50_HZ
    elif channel in _ACCELEROMETER_CHANNELS:
        nominal = _ACCELEROMETER
    elif channel not in _GEOPHONE_CHANNELS:
        return None
    elif shake.model == "3D" or channel != "EHZ":
        nominal = _RS3D
    else:
        nominal = _RS1D_V6 if shake == ("1D", 6) else _LATEST_VERTICAL
    return _epoch(station_id, location, channel, nominal)


@functools.lru_cache(maxsize=4096)
def _epoch(station_id: str, location: str, channel: str, nominal: _Nominal) -> ChannelEpoch:
    from obspy.core.inventory import Channel, InstrumentSensitivity, PolesZerosResponseStage, Response

    reference = 2j * np.pi * _REFERENCE_HZ
    normalisation = abs(
        np.prod(reference - np.array(nominal.poles)) / np.prod(reference - np.array(nominal.zeros))
    )
    gain = nominal.gain, _REFERENCE_HZ, nominal.unit, "COUNTS"
    shape = "LAPLACE (RADIANS/SECOND)", _REFERENCE_HZ, list(nominal.zeros), list(nominal.poles)
    stage = PolesZerosResponseStage(1, *gain, *shape, normalization_factor=normalisation)
    description = Channel(
        *(channel, location, 0.0, 0.0, 0.0, 0.0),
        azimuth=90.0 if channel.endswith("E") else 0.0,
        dip=-90.0 if channel.endswith("Z") else 0.0,
        sample_rate=nominal.rate_hz,
        response=Response(instrument_sensitivity=InstrumentSensitivity(*gain), response_stages=[stage]),
    )
    return ChannelEpoch(station_id, description, is_nominal=True)
