"""Finds and revises the events and the distant arrivals around new picks."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...edge.pick import Pick
from ..delay import Delay, Timing
from ..distant import DistantArrival
from ..event import Event, Origin
from ..station import Station, station_id
from .association import Associator
from .background import History
from .beams import Beams
from .candidates import Candidate, Judge
from .describing import describe, describe_front
from .identity import Solution, revised_distant, revised_events
from .misfit import TIME
from .network import Network
from .region import FAR_LIMIT_KM, SLOWEST_S_KM_S, Region
from .review import NOISE_SPAN_S, TELESEISMIC_WAKE_S, Winner
from .search import Search, Source
from .sensitivity import Sensitivity
from .settings import Settings
from .timing import timings
from .velocity import VelocityModel
from .wavefronts import Front
from .window import Window

_CODA_S = 60.0
_TEACHING_PICKS = 8
_LONGEST_S_LAG_S = FAR_LIMIT_KM / 5.0  # for which a distant arrival may yet be located


@dataclass(frozen=True)
class Findings:
    """What new picks create, change or withdraw."""

    events: list[Event] = field(default_factory=list)
    distant: list[DistantArrival] = field(default_factory=list)
    timings: dict[str, list[Timing]] = field(default_factory=dict)  # of each event that was open, by id


class Locator:
    def __init__(
        self, stations: Sequence[Station], velocity: VelocityModel, settings: Settings, id_prefix: str = ""
    ) -> None:
        self._region = Region(Network(stations), velocity, settings)
        self._associator = Associator(self._region, self._region.scales.searches[0])
        self._beams = Beams(self._region)
        self._sensitivity = Sensitivity(self.site_count)
        self._id_prefix = id_prefix

    @property
    def site_count(self) -> int:
        return len(self._region.network.sites_km)

    def pick_span_ns(self, first_ns: int, last_ns: int) -> tuple[int, int]:
        """The picks that `explain` needs when the new ones lie between these times."""
        crossing_s = self._region.crossing_s
        before_s, after_s = max(crossing_s, NOISE_SPAN_S), max(2 * crossing_s, NOISE_SPAN_S)
        return first_ns - round(before_s * 1e9), last_ns + round(after_s * 1e9)

    def event_span_ns(self, first_ns: int, last_ns: int) -> tuple[int, int]:
        """The origin times of the events that it needs."""
        start_ns, end_ns = self.pick_span_ns(first_ns, last_ns)
        crossing_s = self._region.crossing_s
        coda_ns = first_ns - round((2.5 * crossing_s + _CODA_S) * 1e9)
        return min(coda_ns, start_ns - round(crossing_s * 1e9)), end_ns

    def far_span_ns(self, first_ns: int, last_ns: int) -> tuple[int, int]:
        """The times of the distant arrivals, and of the remote events, that it needs."""
        start_ns, end_ns = self.event_span_ns(first_ns, last_ns)
        return min(start_ns, first_ns - round(TELESEISMIC_WAKE_S * 1e9)), end_ns

    def is_remote(self, origin: Origin) -> bool:
        return self._region.is_remote(self._source_km(origin))

    def revise(
        self, picks: Sequence[Pick], new_ids: Collection[str], events: Sequence[Event], history: History
    ) -> list[Event]:
        """The events that the new picks create, change or withdraw."""
        return self.explain(picks, new_ids, events, [], history, {}).events

    def explain(
        self,
        picks: Sequence[Pick],
        new_ids: Collection[str],
        events: Sequence[Event],
        distant: Sequence[DistantArrival],
        history: History,
        delays: Mapping[str, Delay],
    ) -> Findings:
        """`delays` are taken off the picks of their stations."""
        known: list[tuple[Event | DistantArrival, list[Pick]]] = [
            *((event, [arrival.pick for arrival in event.arrivals]) for event in events),
            *((arrival, [each.pick for each in arrival.picks]) for arrival in distant),
        ]
        window = Window([*picks, *(pick for _, own in known for pick in own)], self._region.network, delays)
        is_new = np.array([name in new_ids for name in window.index_by_id], dtype=bool)
        if not is_new.any():
            return Findings()
        held = [(each, indices) for each, own in known if len(indices := window.indices_of(own))]
        stray = np.ones(len(window.picks), dtype=bool)
        for _, indices in held:
            stray[indices] = False

        if not history.origins:  # a new sequence may lie elsewhere, and the sites' noise has changed
            self._sensitivity = Sensitivity(self.site_count)
        search = Search(
            self._region,
            self._associator,
            self._beams,
            window,
            is_new,
            history,
            stray,
            self._sensitivity.range_factors,
        )
        opened: list[tuple[Event | DistantArrival, Source]] = []
        closed: list[Source] = []
        for each, indices in held:
            source = self._as_it_stands(search.judge, each, indices)
            if self._is_open(source, search.first_s, search.last_s):
                opened.append((each, source))
            else:
                closed.append(source)
                if isinstance(source, Candidate) and len(indices) >= _TEACHING_PICKS:
                    self._sensitivity.learn(each.id, search.judge.picked(indices), source.detection.chance)
        winners = search.run([source for _, source in opened], closed)
        return self._findings(search.judge, [each for each, _ in opened], winners)

    def _source_km(self, origin: Origin) -> np.ndarray:
        return np.array([*self._region.network.local_km(origin.latitude, origin.longitude), origin.depth_km])

    def _as_it_stands(self, judge: Judge, known: Event | DistantArrival, picks: np.ndarray) -> Source:
        if isinstance(known, DistantArrival):
            return judge.fronts.fit(picks)
        return judge.as_it_stands(
            self._source_km(known.origin), picks, judge.window.seconds(known.origin.time_ns)
        )

    def _is_open(self, source: Source, first_s: float, last_s: float) -> bool:
        """Whether picks between these times could be its own."""
        crossing_s = self._region.crossing_s
        if isinstance(source, Front):
            return first_s - crossing_s - _LONGEST_S_LAG_S <= source.time_s <= last_s + crossing_s
        model = source.fit.model
        travel_s = np.linalg.norm(model[:3]) / SLOWEST_S_KM_S if self._region.is_remote(model) else 0.0
        return first_s - crossing_s - travel_s <= model[TIME] <= last_s + crossing_s

    def _findings(
        self, judge: Judge, opened: Sequence[Event | DistantArrival], winners: Sequence[Winner]
    ) -> Findings:
        solutions: list[Solution] = []
        fronts = []
        for winner in winners:
            source, picks = winner.source, [judge.window.picks[index] for index in winner.source.picks]
            if isinstance(source, Front):
                fronts.append(describe_front(self._region, judge.window, source, winner.score))
            else:
                account = partial(describe, source.fit, winner.score, source.rival, winner.doubts)
                solutions.append(Solution(picks, account))
        open_events = [each for each in opened if isinstance(each, Event)]
        changed = revised_events(open_events, solutions, self._id_prefix)
        open_distant = [each for each in opened if isinstance(each, DistantArrival)]
        return Findings(
            changed,
            revised_distant(open_distant, fronts, self._id_prefix),
            _timings_by_event(judge, winners, [*open_events, *changed]),
        )


def _timings_by_event(
    judge: Judge, winners: Sequence[Winner], events: Sequence[Event]
) -> dict[str, list[Timing]]:
    """Of unchanged events too: the picks of a late clock come after their event's last revision."""
    window = judge.window
    latest = {event.id: event for event in events}
    by_pick = {arrival.pick.id: event for event in latest.values() for arrival in event.arrivals}
    found: dict[str, list[Timing]] = {name: [] for name in latest}
    for winner in winners:
        if isinstance(winner.source, Candidate) and not winner.doubts:
            event = by_pick[window.picks[winner.source.picks[0]].id]
            for index, delay_s, error_s in timings(judge, winner.source, winner.score):
                pick = window.picks[index]
                timing = Timing(
                    station_id(pick), pick.phase, event.id, event.origin.time_ns, delay_s, error_s
                )
                found[event.id].append(timing)
    return found
