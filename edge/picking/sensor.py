"""Choosing, among a station's channels, the vertical and its horizontals."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Mapping, Sequence, Tuple

ChannelKey = Tuple[str, str]  # location and channel code

LOWEST_RATE_HZ = 4.0
# SEED instrument codes. An accelerometer sees little until shaking is felt, so it comes after seismometers.
# Synthetic data and SEISAN's older codes, like SBZ, use the last four letters.
_INSTRUMENT_RANK = {"H": 0, "P": 0, "L": 1, "N": 2, "G": 2, **dict.fromkeys("BXYZ", 3)}
_HORIZONTAL_CODES = "NE123RTXY"
_JAPANESE_CODE = re.compile(r"(UD|NS|EW)(\d?)")
_DIRECTION_BY_JAPANESE = {"UD": "Z", "NS": "N", "EW": "E"}
_FULL_RATE_HZ = 80.0
_MOST_TILT_DEG = 15.0


@dataclass(frozen=True)
class Sensor:
    vertical: ChannelKey
    horizontals: tuple[ChannelKey, ...]


def channel_name(key: ChannelKey) -> str:
    """As `channels` takes it: 00.EHZ, or EHZ where there is no location code."""
    return ".".join(key) if key[0] else key[1]


def is_named(key: ChannelKey, name: str) -> bool:
    """Whether `name`, like EHZ or 10.EHZ, means this channel. `.EHZ` and `--.EHZ` have no location code."""
    location, dot, code = _plain(name).rpartition(".")
    return code == _plain(key[1]) and (not dot or location.strip("-") == _plain(key[0]).strip("-"))


def split_code(code: str) -> tuple[str, str]:
    """What a channel's code shares with its sensor's other codes, and the letter for its direction."""
    code = _plain(code)
    japanese = _JAPANESE_CODE.fullmatch(code.replace("-", ""))
    return (japanese[2], _DIRECTION_BY_JAPANESE[japanese[1]]) if japanese else (code[:-1], code[-1:])


def instrument_rank(code: str) -> int | None:
    """Lower is better. None is not a seismometer; a code that is not SEED's gets the benefit of the doubt."""
    family, _ = split_code(code)
    if len(family) == 2 and family[1].isalpha():
        return _INSTRUMENT_RANK.get(family[1])
    return _INSTRUMENT_RANK["N"] if family == "A" else 1  # SEISAN's accelerometers


def choose_sensor(
    rates_hz: Mapping[ChannelKey, float],
    wanted: Sequence[str] | None,
    inclinations_deg: Mapping[ChannelKey, float] | None = None,
) -> Sensor | None:
    """The best sensor among these channels. `wanted` names the channels to use, the vertical first."""
    return next(iter(rank_sensors(rates_hz, wanted, inclinations_deg)), None)


def rank_sensors(
    rates_hz: Mapping[ChannelKey, float],
    wanted: Sequence[str] | None,
    inclinations_deg: Mapping[ChannelKey, float] | None = None,
) -> list[Sensor]:
    """All that can be picked, the best first."""
    if wanted:
        return _named_sensors(sorted(rates_hz), wanted)

    def rank(sensor: Sensor) -> tuple:
        bandwidth = min(round(rates_hz[sensor.vertical]), _FULL_RATE_HZ)
        return instrument_rank(sensor.vertical[1]), -bandwidth, -len(sensor.horizontals), sensor.vertical

    sensors = seismometers(list(rates_hz), inclinations_deg or {})
    return sorted((sensor for sensor in sensors if rates_hz[sensor.vertical] >= LOWEST_RATE_HZ), key=rank)


def seismometers(keys: Sequence[ChannelKey], inclinations_deg: Mapping[ChannelKey, float]) -> list[Sensor]:
    """Every sensor with a vertical, whatever its rate."""
    families: dict[tuple[str, str | None], list[ChannelKey]] = {}
    for key in sorted(keys):
        family, _ = split_code(key[1])
        # Words like VERT and NORTH share nothing, so only their headers can join them.
        is_word = len(family) > 2 and key in inclinations_deg
        if instrument_rank(key[1]) is not None:
            families.setdefault((key[0], None if is_word else family), []).append(key)
    found = (_by_headers(family, inclinations_deg) or _by_codes(family) for family in families.values())
    return [sensor for sensor in found if sensor]


def _plain(code: str) -> str:
    return code.replace(" ", "").upper()


def _named_sensors(keys: Sequence[ChannelKey], wanted: Sequence[str]) -> list[Sensor]:
    vertical_name, *names = sorted(wanted, key=lambda name: not name.upper().endswith("Z"))

    def horizontals(vertical: ChannelKey) -> tuple[ChannelKey, ...]:
        named = ((name, key) for name in names for key in keys if is_named(key, name) and key != vertical)
        return tuple(key for name, key in named if "." in name or key[0] == vertical[0])[:2]

    return [Sensor(key, horizontals(key)) for key in keys if is_named(key, vertical_name)]


def _by_codes(family: Sequence[ChannelKey]) -> Sensor | None:
    by_direction = {split_code(key[1])[1]: key for key in family}
    directions = set(by_direction)
    if "Z" in directions:
        up = "Z"
    elif directions >= set("123"):  # boreholes that number all three components start with the vertical
        up = "1"
    elif len(directions & set("UV")) == 1 and "W" not in directions:  # U, V and W together are all slanted
        up = "U" if "U" in directions else "V"
    elif directions == {""}:  # a lone trace with no code at all
        up = ""
    else:
        return None
    horizontals = (by_direction[each] for each in _HORIZONTAL_CODES if each in directions and each != up)
    return Sensor(by_direction[up], tuple(horizontals)[:2])


def _by_headers(family: Sequence[ChannelKey], inclinations_deg: Mapping[ChannelKey, float]) -> Sensor | None:
    """Headers are often filled with zeros or with dips, so only a whole set overrules Z, N or E."""
    tilts_deg = {key: abs(inclinations_deg[key] % 180 - 90) for key in family if key in inclinations_deg}
    upright = [key for key, tilt_deg in tilts_deg.items() if tilt_deg >= 90 - _MOST_TILT_DEG]
    level = [key for key, tilt_deg in tilts_deg.items() if tilt_deg <= _MOST_TILT_DEG]
    if len(upright) != 1:
        return None
    directions = {key: split_code(key[1])[1] for key in family}
    if len(level) < 2 and (directions[upright[0]] in ("N", "E") or "Z" in directions.values()):
        return None
    level.sort(key=lambda key: _HORIZONTAL_CODES.find(directions[key]))
    return Sensor(upright[0], tuple(level[:2]))
