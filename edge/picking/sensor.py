"""Choosing, among a station's channels, the vertical and its horizontals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Mapping, Sequence, Tuple

ChannelKey = Tuple[str, str]  # location and channel code

# SEED instrument codes. An accelerometer sees little until shaking is felt, so it is the last resort.
_INSTRUMENT_RANK = {"H": 0, "P": 0, "L": 1, "N": 2, "G": 2}
_HORIZONTAL_CODES = "NE123RT"
_LOWEST_RATE_HZ = 4.0
_FULL_RATE_HZ = 80.0


@dataclass(frozen=True)
class Sensor:
    vertical: ChannelKey
    horizontals: tuple[ChannelKey, ...]


def instrument_rank(code: str) -> int | None:
    """Lower is better. None is not a seismometer; a code that is not SEED's gets the benefit of the doubt."""
    return _INSTRUMENT_RANK.get(code[1].upper()) if len(code) == 3 else 1


def _horizontals(vertical: ChannelKey, rates_hz: Mapping[ChannelKey, float]) -> tuple[ChannelKey, ...]:
    location, code = vertical
    by_code = {key[1].upper(): key for key in rates_hz if key[0] == location and key != vertical}
    wanted = (code[:-1].upper() + last for last in _HORIZONTAL_CODES)
    return tuple(by_code[name] for name in wanted if name in by_code)[:2]


def _is_vertical(key: ChannelKey, rates_hz: Mapping[ChannelKey, float]) -> bool:
    location, code = key
    if code.endswith("1"):  # boreholes that number all three components start with the vertical
        others = [(location, code[:-1] + last) in rates_hz for last in "23Z"]
        return others == [True, True, False]
    return code.upper().endswith("Z")


def choose_sensor(rates_hz: Mapping[ChannelKey, float], wanted: Sequence[str] | None) -> Sensor | None:
    """The best sensor among these channels. `wanted` names the codes to use, the vertical first."""
    if wanted:
        codes = [code.upper() for code in wanted]
        codes.sort(key=lambda code: not code.endswith("Z"))
        vertical = min((key for key in rates_hz if key[1].upper() == codes[0]), default=None)
        if vertical is None:
            return None
        others = (
            key for code in codes[1:] for key in rates_hz if (key[0], key[1].upper()) == (vertical[0], code)
        )
        return Sensor(vertical, tuple(others)[:2])
    sensors = [
        Sensor(key, _horizontals(key, rates_hz))
        for key, rate_hz in rates_hz.items()
        if rate_hz >= _LOWEST_RATE_HZ and instrument_rank(key[1]) is not None and _is_vertical(key, rates_hz)
    ]

    def rank(sensor: Sensor) -> tuple:
        bandwidth = min(round(rates_hz[sensor.vertical]), _FULL_RATE_HZ)
        return instrument_rank(sensor.vertical[1]), -bandwidth, -len(sensor.horizontals), sensor.vertical

    return min(sensors, key=rank, default=None)
