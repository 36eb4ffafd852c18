"""Gives a network code to the picks and stations whose files have none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ...edge.errors import StationError
from ...edge.messages import split_station_id
from ...edge.pick import Pick
from ..errors import CentralError
from ..station import Station, station_id
from .codes import some_of


def match_networks(picks: Sequence[Pick], stations: Sequence[Station]) -> tuple[list[Pick], list[Station]]:
    """Each side takes what it lacks from the other. What has no match stays as it is."""
    listed_ids, picked_ids = {station.id for station in stations}, set(map(station_id, picks))
    full_ids = _full_ids(
        listed_ids,
        picked_ids - listed_ids,
        "the station file lists {code} without a network, and there are picks from {matches}: "
        "write the one that it means in the station file",
    )
    named = [_renamed(station, full_ids.get(station.id, station.id)) for station in stations]
    full_ids |= _full_ids(
        picked_ids - listed_ids,
        {station.id for station in named},
        "the picks from {code} have no network code, and the station file has {matches}: "
        "give the picks a network, or keep one of those stations",
    )

    def completed(pick: Pick) -> Pick:
        if pick.network or station_id(pick) not in full_ids:
            return pick
        network, code = full_ids[station_id(pick)].split(".")
        return replace(pick, network=network, station=code)

    return list(map(completed, picks)), _distinct(named)


def in_network(stations: Sequence[Station], network: str | None) -> list[Station]:
    """For the hub, which must know each station's whole name before its first pick."""
    bare_codes = [station.id[1:] for station in stations if _is_bare(station.id)]
    if not bare_codes:
        return list(stations)
    if not network:
        raise CentralError(
            f"the station file has no network code for {some_of(bare_codes)}: "
            "give one with --network, or write the codes as NET.STA"
        )
    prefix = network.upper()
    try:
        split_station_id(f"{prefix}.{bare_codes[0]}")
    except StationError as error:
        raise CentralError(f"--network is not a network code, as {error}") from error

    def full_id(name: str) -> str:
        return f"{prefix}.{name[1:].removeprefix(f'{prefix}_')}" if _is_bare(name) else name

    return _distinct([_renamed(station, full_id(station.id)) for station in stations])


def _is_bare(name: str) -> bool:
    return name.startswith(".")


def _full_ids(ids: Iterable[str], known_ids: Collection[str], ambiguity: str) -> dict[str, str]:
    """Formats with a single label often hold the network in it, as CL_TRIZ or CLTRIZ."""
    by_code, by_label = defaultdict(list), defaultdict(list)
    for known_id in sorted(name for name in known_ids if not _is_bare(name)):
        network, code = known_id.split(".")
        by_code[code].append(known_id)
        by_label[f"{network}_{code}"].append(known_id)
        by_label[network + code].append(known_id)
    full_ids = {}
    for name in sorted(filter(_is_bare, ids)):
        matches = by_code.get(name[1:]) or by_label.get(name[1:], [])
        if len(matches) > 1:
            raise CentralError(
                "the code is ambiguous: " + ambiguity.format(code=name[1:], matches=" and ".join(matches))
            )
        if matches:
            full_ids[name] = matches[0]
    return full_ids


def _renamed(station: Station, name: str) -> Station:
    earlier = tuple((left_ns, replace(place, id=name)) for left_ns, place in station.earlier)
    return replace(station, id=name, earlier=earlier)


def _distinct(stations: list[Station]) -> list[Station]:
    seen = set()
    for station in stations:
        if station.id in seen:
            raise CentralError(f"the station file lists {station.id} under two names: keep one")
        seen.add(station.id)
    return stations
