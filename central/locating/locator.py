"""Finds and revises the events around new picks."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Collection, Sequence

import numpy as np

from ...edge.pick import Pick
from ..event import Event
from ..station import Station
from .association import Associator
from .background import Background, History
from .candidates import Candidate, Judge
from .describing import describe
from .identity import Solution, revised_events
from .misfit import TIME
from .network import Network
from .region import Region
from .repeats import repeats
from .seismicity import Seismicity
from .settings import Settings
from .velocity import VelocityModel
from .window import Window

_SETTLED_PICKS = 16  # PyOcto is not shown the picks of a known event that has this many
_BENEFIT_OF_DOUBT = 3.0  # a known event stays until its score falls this far below the threshold
_CODA_S = 60.0
_PASSES = 2
_TEMPLATE_PICKS = 8  # an event with this many is located well enough to look for more at its place
_MAX_PICKS_REQUIRED_LATER = 5  # with the larger events gone, there is less to search


class Locator:
    def __init__(
        self, stations: Sequence[Station], velocity: VelocityModel, settings: Settings, id_prefix: str = ""
    ) -> None:
        self._region = Region(Network(stations), velocity, settings)
        self._associators = [Associator(self._region, search) for search in self._region.scales.searches]
        self._id_prefix = id_prefix

    @property
    def site_count(self) -> int:
        return len(self._region.network.sites_km)

    def pick_span_ns(self, first_ns: int, last_ns: int) -> tuple[int, int]:
        """The picks that `revise` needs when the new ones lie between these times."""
        crossing_ns = round(self._region.crossing_s * 1e9)
        return first_ns - crossing_ns, last_ns + 2 * crossing_ns

    def event_span_ns(self, first_ns: int, last_ns: int) -> tuple[int, int]:
        """The origin times of the events that it needs."""
        start_ns, end_ns = self.pick_span_ns(first_ns, last_ns)
        return start_ns - round((1.5 * self._region.crossing_s + _CODA_S) * 1e9), end_ns

    def revise(
        self, picks: Sequence[Pick], new_ids: Collection[str], events: Sequence[Event], history: History
    ) -> list[Event]:
        """The events that the new picks create, change or withdraw."""
        known_picks = (arrival.pick for event in events for arrival in event.arrivals)
        window = Window(list({*picks, *known_picks}), self._region.network)
        is_new = np.array([pick.id in new_ids for pick in window.picks], dtype=bool)
        if not is_new.any():
            return []
        search = _Search(self._region, self._associators, window, is_new, history)
        open_events, accepted = search.run(events)
        solutions = [
            Solution(
                [window.picks[index] for index in candidate.picks],
                lambda candidate=candidate, score=score: describe(candidate.fit, score),  # type: ignore[misc]
            )
            for candidate, score in accepted
        ]
        return revised_events(open_events, solutions, self._id_prefix)


class _Search:
    """Known events and PyOcto's proposals compete for the picks of one window, the best first."""

    def __init__(
        self,
        region: Region,
        associators: Sequence[Associator],
        window: Window,
        is_new: np.ndarray,
        history: History,
    ) -> None:
        self._region, self._associators, self._window = region, associators, window
        self._is_new, self._history = is_new, history
        self._first_s, self._last_s = window.time_s[is_new][[0, -1]]
        self._accepted: list[tuple[Candidate, float]] = []

    def run(self, events: Sequence[Event]) -> tuple[list[Event], list[tuple[Candidate, float]]]:
        """The known events that were open to change, and the candidates that won, with their scores."""
        window = self._window
        known = [(event, window.indices_of([arrival.pick for arrival in event.arrivals])) for event in events]
        known = [(event, picks) for event, picks in known if len(picks)]
        stray = np.ones(len(window.picks), dtype=bool)
        for _, picks in known:
            stray[picks] = False
        background = Background(self._region.network, window, stray, self._history)
        seismicity = Seismicity(self._region, window, self._history.origins)
        picks_required = self._associators[0].picks_required(background.total_rate_per_s)
        judge = Judge(self._region, window, background, seismicity)

        standing = [(event, judge.as_it_stands(self._source_km(event), picks)) for event, picks in known]
        closed = [candidate for _, candidate in standing if not self._is_open(candidate)]
        opened = [(event, candidate) for event, candidate in standing if self._is_open(candidate)]
        for candidate in closed:
            judge.accept(candidate)
        incumbents = [self._grown(judge, candidate) for _, candidate in opened]
        shown = judge.free.copy()
        for candidate in incumbents:
            shown[candidate.picks] &= len(candidate.picks) < _SETTLED_PICKS
        proposals = self._propose(shown, picks_required)

        # Picks that may be an event's say nothing about noise: a swarm must not raise its own threshold.
        for _, picks in proposals:
            stray[picks] = False
        judge = Judge(
            self._region, window, Background(self._region.network, window, stray, self._history), seismicity
        )
        for candidate in closed:
            judge.accept(candidate)
        for pass_count in range(1, _PASSES + 1):
            free_before = judge.free.copy()
            self._compete(judge, incumbents, [judge.candidate(*proposal) for proposal in proposals])
            took_from_pyocto = (free_before & ~judge.free & shown).any()
            if pass_count == _PASSES or not took_from_pyocto:
                break
            # PyOcto mixes up events that overlap. With the larger one gone, it can find the smaller.
            picks_required = max(
                min(picks_required, _MAX_PICKS_REQUIRED_LATER), self._region.settings.min_picks
            )
            tried = {picks.tobytes() for _, picks in proposals}
            incumbents = []
            proposals = [
                (source_km, picks)
                for source_km, picks in self._propose(judge.free, picks_required)
                if picks.tobytes() not in tried
            ]
        self._add_repeats(judge, closed)
        return [event for event, _ in opened], self._accepted

    def _add_repeats(self, judge: Judge, closed: Sequence[Candidate]) -> None:
        known = sorted([*closed, *(each for each, _ in self._accepted)], key=lambda each: -len(each.picks))
        models = [each.fit.model for each in known if len(each.picks) >= _TEMPLATE_PICKS]
        groups = {
            picks.tobytes(): (source_km, picks)
            for source_km, picks in repeats(self._region, self._window, self._near(judge.free), models)
            if self._is_new[picks].any()
        }
        self._compete(judge, [], [judge.candidate(*group) for group in groups.values()])

    def _near(self, shown: np.ndarray) -> np.ndarray:
        """Those of the shown picks that could share an event with a new one."""
        reach_s = self._region.reach_s
        near = self._window.between(self._first_s - reach_s, self._last_s + reach_s)
        return near[shown[near]]

    def _source_km(self, event: Event) -> np.ndarray:
        origin = event.origin
        return np.array([*self._region.network.local_km(origin.latitude, origin.longitude), origin.depth_km])

    def _is_open(self, candidate: Candidate) -> bool:
        crossing_s = self._region.crossing_s
        return self._first_s - crossing_s <= candidate.fit.model[TIME] <= self._last_s + crossing_s

    def _grown(self, judge: Judge, candidate: Candidate) -> Candidate:
        """A known event changes only if it can take a new pick, so that it is not revised for nothing."""
        picks = judge.gather(candidate)
        if not self._is_new[np.setdiff1d(picks, candidate.picks)].any():
            return candidate
        return judge.candidate(candidate.fit.model[:3], picks) or candidate

    def _propose(self, shown: np.ndarray, picks_required: int) -> list[tuple[np.ndarray, np.ndarray]]:
        near = self._near(shown)
        if not self._is_new[near].any():
            return []
        proposals = {
            proposal.picks.tobytes(): proposal
            for associator in reversed(self._associators)  # the finest has the last word
            for proposal in associator.propose(self._window, near, picks_required)
        }
        return [(each.source_km, each.picks) for each in proposals.values() if self._is_new[each.picks].any()]

    def _compete(
        self, judge: Judge, incumbents: Sequence[Candidate], newcomers: Sequence[Candidate | None]
    ) -> None:
        queue: list[tuple[float, int, Candidate, float]] = []
        order = itertools.count()

        def enter(candidate: Candidate | None, threshold: float) -> None:
            if candidate is not None and (score := judge.score(candidate)) >= threshold:
                heapq.heappush(queue, (-score, next(order), candidate, threshold))

        min_score = self._region.settings.min_score
        for incumbent in incumbents:
            enter(incumbent, min_score - _BENEFIT_OF_DOUBT)
        for newcomer in newcomers:
            enter(newcomer, min_score)
        while queue:
            negative_score, _, candidate, threshold = heapq.heappop(queue)
            if not judge.free[candidate.picks].all():
                enter(judge.candidate(candidate.fit.model[:3], candidate.picks), min_score)
            elif judge.score(candidate) < -negative_score:  # it lies in the coda of one just accepted
                enter(candidate, threshold)
            else:
                judge.accept(candidate)
                self._accepted.append((candidate, -negative_score))
