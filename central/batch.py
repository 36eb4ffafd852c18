"""Locates a list of picks, by way of a catalogue in memory."""

from __future__ import annotations

import logging
import sqlite3
from collections import Counter
from collections.abc import Callable, Sequence

from ..edge.pick import Pick
from .catalogue import database, excess, magnitudes
from .catalogue import picks as pick_table
from .catalogue import stations as station_table
from .errors import CentralError
from .locating.network import MIN_SITES
from .locating.settings import Settings
from .locating.velocity import VelocityModel
from .magnitudes.sizer import Sizer
from .reviser import Reviser
from .station import Station, station_id

logger = logging.getLogger(__name__)


def locate_picks(
    picks: Sequence[Pick],
    stations: Sequence[Station],
    velocity: VelocityModel,
    settings: Settings,
    on_progress: Callable[[float], None] = lambda share_done: None,
) -> sqlite3.Connection:
    """A catalogue of the picks and their events, for the caller to read and close."""
    reviser = Reviser(stations, velocity, settings)
    if not reviser.can_locate:
        raise CentralError(
            f"the stations stand at fewer than {MIN_SITES} different places, which cannot fix a location: "
            "check their coordinates, or add stations"
        )
    _check_listed(picks, stations)
    connection = database.open_in_memory()
    with database.transaction(connection):
        station_table.replace_listed(connection, stations)
        total = pick_table.add_all(connection, sorted(picks, key=_time_then_quality))
    done_count = 0
    while new_picks := reviser.next_picks(connection):
        reviser.take(connection, new_picks)
        done_count += len(new_picks)
        on_progress((done_count + excess.total(connection)) / total)
    if excess_count := excess.total(connection):
        logger.warning("%d picks in all were over their stations' limit, and are set aside", excess_count)
    return connection


def size_events(
    connection: sqlite3.Connection,
    sizer: Sizer,
    on_progress: Callable[[float], None] = lambda share_done: None,
) -> int:
    """Gives the events their magnitudes, and returns how many have got one."""
    event_ids, count = magnitudes.requested(connection), 0
    for done, event_id in enumerate(reversed(event_ids), 1):
        count += sizer.size(connection, event_id) is not None
        on_progress(done / len(event_ids))
    return count


def _time_then_quality(pick: Pick) -> tuple[int, float]:
    return pick.time_ns, -(pick.probability or 0.0)


def _check_listed(picks: Sequence[Pick], stations: Sequence[Station]) -> None:
    listed_ids = {station.id for station in stations}
    unlisted = Counter(name for name in map(station_id, picks) if name not in listed_ids)
    if not unlisted:
        return
    names = ", ".join(name for name, _ in unlisted.most_common(10)) + (", ..." if len(unlisted) > 10 else "")
    if unlisted.total() == len(picks):
        raise CentralError(
            f"no pick is from a listed station: the picks are from {names}, and the station file has "
            f"{stations[0].id} and others; make the network and station codes agree"
        )
    logger.warning(
        "%d picks are left out, as the station file has no coordinates for %s", unlisted.total(), names
    )
