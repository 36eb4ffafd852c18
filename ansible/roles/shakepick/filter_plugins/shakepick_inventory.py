"""Finds every mistake in the inventory at once, before any host is touched."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

Variables = Mapping[str, Any]

_STATION_ID = re.compile(r"[A-Z0-9]{1,8}\.[A-Z0-9][A-Z0-9_-]{0,31}")
_RANGES = {
    "station_latitude": (-90, 90),
    "station_longitude": (-180, 180),
    "station_elevation_m": (-12000, 9000),
}
_SENSOR = re.compile(r"[A-Za-z0-9 &._-]{0,40}")  # the locator checks the name itself
_PLACEHOLDER = "change-me"
_MIN_SECRET_LENGTH = 24


def inventory_problems(
    hostvars: Mapping[str, Variables], groups: Mapping[str, Sequence[str]], secret: Any
) -> list[str]:
    problems = []
    if len(str(secret)) < _MIN_SECRET_LENGTH:
        problems.append(
            f"shakepick_secret is missing, or under {_MIN_SECRET_LENGTH} characters: "
            "put the output of `openssl rand -hex 32` in the vault"
        )
    if len(groups.get("broker", ())) != 1:
        problems.append("the group `broker` must hold exactly one host")
    if len(groups.get("central", ())) > 1:
        problems.append("the group `central` must hold at most one host")
    if not groups.get("stations"):
        problems.append("the group `stations` is missing or empty")
    for host in groups.get("broker", ()):
        problems += _reader_problems(hostvars[host].get("broker_readers") or {})
    host_by_id: dict[str, str] = {}
    for host in groups.get("stations", ()):
        station = hostvars[host]
        problems += [f"{host}: {problem}" for problem in _station_problems(station)]
        first = host_by_id.setdefault(str(station.get("station_id") or host), host)
        if first != host:
            problems.append(f"{host}: {first} is {station['station_id']} too: give each its own station_id")
    return problems


def _station_problems(station: Variables) -> Iterator[str]:
    if not _STATION_ID.fullmatch(str(station.get("station_id"))):
        yield f"station_id must be NET.STA in capitals, like AM.R1234, not {station.get('station_id')!r}"
    for name, (low, high) in _RANGES.items():
        value = station.get(name)
        if not (value is None and name == "station_elevation_m") and not _is_between(value, low, high):
            yield f"{name} must be a number from {low} to {high}, with a decimal point, not {value!r}"
    if not _SENSOR.fullmatch(str(station.get("station_sensor") or "")):
        yield f"station_sensor must be a model like RS3D, or none, not {station['station_sensor']!r}"
    settings = station.get("station_settings")
    own_budget = settings.get("waveform_mb_per_day") if isinstance(settings, Mapping) else None
    for budget in (station.get("station_waveform_mb_per_day"), own_budget):
        if budget not in (None, "") and not _is_between(budget, 0, 10_000):
            yield f"waveform_mb_per_day must be a number from 0, which sends none, to 10000, not {budget!r}"


def _is_between(value: Any, low: float, high: float) -> bool:
    try:
        return low <= float(str(value)) <= high
    except ValueError:
        return False


def _reader_problems(readers: Variables) -> Iterator[str]:
    for name, password in readers.items():
        if not re.fullmatch(r"[a-z][a-z0-9_-]*", str(name)) or name == "central":
            yield f"broker_readers: {name!r} must be lower-case letters, digits, - and _, and not `central`"
        if not password or str(password) == _PLACEHOLDER:
            yield f"broker_readers: give {name} a password of its own in the vault"


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"shakepick_inventory_problems": inventory_problems}
