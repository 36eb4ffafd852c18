"""Takes the catalogue's pending picks through the locator. `central` and `locate` both work this way."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence

from ..edge.pick import Pick
from .catalogue import events, picks
from .catalogue.database import transaction
from .event import Event
from .locating.background import History
from .locating.locator import Locator
from .locating.network import MIN_SITES
from .locating.settings import Settings
from .locating.velocity import VelocityModel
from .station import Station

_SECOND_NS = 1_000_000_000
_BACKLOG_STEP_NS = 600 * _SECOND_NS
_LIVE_STEP_NS = 60 * _SECOND_NS
_HISTORY_NS = 1800 * _SECOND_NS
_SWARM_NS = 6 * 3600 * _SECOND_NS
_SWARM_EVENTS = 300


class Reviser:
    def __init__(
        self, stations: Sequence[Station], velocity: VelocityModel, settings: Settings, id_prefix: str = ""
    ) -> None:
        self._locator = Locator(stations, velocity, settings, id_prefix)
        # With too few stations to locate, picks wait as unlisted until there are enough.
        self.can_locate = self._locator.site_count >= MIN_SITES
        self._listed_ids = {station.id for station in stations} if self.can_locate else set()

    def next_picks(self, connection: sqlite3.Connection, *, newest: bool = False) -> list[Pick]:
        """A few minutes of pending picks, around the one that came first, or last."""
        time_ns = picks.pending_time_ns(connection, newest=newest)
        if time_ns is None:
            return []
        step_ns = _LIVE_STEP_NS if newest else _BACKLOG_STEP_NS
        return picks.pending_between(connection, time_ns - _LIVE_STEP_NS, time_ns + step_ns)

    def take(self, connection: sqlite3.Connection, new_picks: Sequence[Pick]) -> list[Event]:
        """Returns the events that these picks change.

        The events and the picks' progress are saved together, so a crash repeats the step and loses nothing.
        """
        changed = self._revise(connection, new_picks) if self.can_locate else []
        with transaction(connection):
            events.save(connection, changed)
            picks.mark_seen(connection, new_picks, self._listed_ids)
        return changed

    def pass_over(self, connection: sqlite3.Connection, new_picks: Sequence[Pick]) -> None:
        with transaction(connection):
            picks.mark_seen(connection, new_picks, self._listed_ids)

    def _revise(self, connection: sqlite3.Connection, new_picks: Sequence[Pick]) -> list[Event]:
        span_ns = new_picks[0].time_ns, new_picks[-1].time_ns
        start_ns, end_ns = self._locator.pick_span_ns(*span_ns)
        counts, first_ns = picks.stray_counts(connection, start_ns - _HISTORY_NS, start_ns)
        recent = events.latest_without_arrivals(connection, span_ns[0] - _SWARM_NS, span_ns[0], _SWARM_EVENTS)
        return self._locator.revise(
            list(picks.between(connection, start_ns, end_ns)),
            {pick.id for pick in new_picks},
            list(events.between(connection, *self._locator.event_span_ns(*span_ns))),
            History(first_ns, counts, [event.origin for event in recent]),
        )
