"""Takes the catalogue's pending picks through the locator. `central` and `locate` both work this way."""

from __future__ import annotations

import logging
import sqlite3
import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from ..edge.pick import Pick
from .catalogue import delays, distant, events, excess, picks
from .catalogue.database import ALL_TIME_NS, transaction
from .delay import Delay, Timing
from .event import Event
from .inputs.layouts import Layouts
from .learning import bears_out, learned_delay
from .locating.background import History
from .locating.locator import Findings, Locator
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
_FLOOD_WARNING_NS = 3600 * _SECOND_NS
_TIMINGS_AT_ONCE = 30  # a delay that they bear out is learned again only after so many
_NO_DELAY = Delay()

logger = logging.getLogger(__name__)


def _log_warning(kind: str, text: str) -> None:
    logger.warning("%s", text)


class Reviser:
    def __init__(
        self,
        stations: Sequence[Station],
        velocity: VelocityModel,
        settings: Settings,
        id_prefix: str = "",
        warn: Callable[[str, str], None] = _log_warning,
    ) -> None:
        """`warn` gets the kind and the text of each warning about a station."""
        self._locators = Layouts(stations, lambda placed: Locator(placed, velocity, settings, id_prefix))
        # With too few stations to locate, picks wait as unlisted until there are enough.
        self.can_locate = self._locators.latest.site_count >= MIN_SITES
        self._listed = {station.id: station for station in stations} if self.can_locate else {}
        self._corrects_delays, self._warn = settings.corrects_delays, warn
        self._warned_of_flood_ns: dict[str, int] = {}
        self._unlearned: Counter[str] = Counter()  # each station's timings since its delay was learned

    def next_picks(self, connection: sqlite3.Connection, *, newest: bool = False) -> list[Pick]:
        """A few minutes of pending picks, around the one that came first, or last, less any excess."""
        while (time_ns := picks.pending_time_ns(connection, newest=newest)) is not None:
            first_ns, last_ns = self._locators.span_ns(time_ns)
            step_ns = _LIVE_STEP_NS if newest else _BACKLOG_STEP_NS
            span_ns = max(time_ns - _LIVE_STEP_NS, first_ns), min(time_ns + step_ns, last_ns)
            self._set_excess_aside(connection, *self._locators.at(time_ns).pick_span_ns(*span_ns))
            if new_picks := picks.pending_between(connection, *span_ns):
                return new_picks
        return []

    def take(self, connection: sqlite3.Connection, new_picks: Sequence[Pick]) -> list[Event]:
        """Returns the events that these picks change.

        All that they change is saved with their progress, so a crash repeats the step and loses nothing.
        """
        learned = delays.read(connection)
        findings = self._explain(connection, new_picks, learned) if self.can_locate else Findings()
        with transaction(connection):
            events.save(connection, findings.events)
            distant.save(connection, findings.distant)
            self._learn(connection, findings.timings, learned)
            picks.mark_seen(connection, new_picks, self._listed)
        return findings.events

    def pass_over(self, connection: sqlite3.Connection, new_picks: Sequence[Pick]) -> None:
        with transaction(connection):
            picks.mark_seen(connection, new_picks, self._listed)

    def _set_excess_aside(self, connection: sqlite3.Connection, start_ns: int, end_ns: int) -> None:
        if not excess.crowded(connection, start_ns, end_ns):
            return
        with transaction(connection):
            counts = excess.set_aside(connection, start_ns, end_ns)
        for name, count in counts.items():
            if abs(start_ns - self._warned_of_flood_ns.get(name, ALL_TIME_NS[0])) > _FLOOD_WARNING_NS:
                self._warned_of_flood_ns[name] = start_ns
                self._warn(
                    "flood",
                    f"{name} sends over {excess.RULE}, so the excess is set aside ({count} so far): "
                    "check its sensor, and raise its thresholds",
                )

    def _explain(
        self, connection: sqlite3.Connection, new_picks: Sequence[Pick], learned: Mapping[str, Delay]
    ) -> Findings:
        span_ns = new_picks[0].time_ns, new_picks[-1].time_ns
        locator = self._locators.at(span_ns[0])
        start_ns, end_ns = locator.pick_span_ns(*span_ns)
        counts, first_ns = picks.stray_counts(connection, start_ns - _HISTORY_NS, start_ns)
        recent = events.latest_origins(connection, span_ns[0] - _SWARM_NS, span_ns[0], _SWARM_EVENTS)
        event_span_ns, far_span_ns = locator.event_span_ns(*span_ns), locator.far_span_ns(*span_ns)
        remote = (
            events.find(connection, event_id)
            for event_id, origin in recent.items()
            if far_span_ns[0] <= origin.time_ns < event_span_ns[0] and locator.is_remote(origin)
        )
        return locator.explain(
            list(picks.between(connection, start_ns, end_ns)),
            {pick.id for pick in new_picks},
            [*filter(None, remote), *events.between(connection, *event_span_ns, with_false=True)],
            list(distant.between(connection, *far_span_ns)),
            History(first_ns, counts, list(recent.values())),
            learned if self._corrects_delays else {},
        )

    def _learn(
        self,
        connection: sqlite3.Connection,
        timings: Mapping[str, Sequence[Timing]],
        learned: Mapping[str, Delay],
    ) -> None:
        every = [timing for own in timings.values() for timing in own]
        usual_s = statistics.median_low([abs(each.p_s) for each in learned.values()] or [0.0])
        latest_ns = max((timing.time_ns for timing in every), default=ALL_TIME_NS[1])
        self._unlearned.update(timing.station_id for timing in every)
        surprising = {
            each.station_id for each in every if not bears_out(learned.get(each.station_id, _NO_DELAY), each)
        }
        for name in sorted(delays.replace_timings(connection, timings, every) & self._listed.keys()):
            if name not in surprising and 0 < self._unlearned[name] < _TIMINGS_AT_ONCE:
                continue
            del self._unlearned[name]
            # What was learned at an earlier site does not hold at this one.
            moves_ns = (left_ns for left_ns, _ in self._listed[name].earlier if left_ns <= latest_ns)
            before = learned.get(name, _NO_DELAY)
            rows = delays.timings_of(connection, name, max(moves_ns, default=ALL_TIME_NS[0]))
            delay = learned_delay(rows, before, usual_s)
            delays.save(connection, name, delay)
            if delay.is_mistimed and not before.is_mistimed:
                self._warn("mistimed", f"{name}: {delay.complaint}")
            elif before.is_mistimed and not delay.is_mistimed:
                logger.info("the picks of %s are on time again", name)
