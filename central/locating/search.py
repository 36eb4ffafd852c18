"""Known sources and new proposals compete for the picks of one window, the best first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .association import Associator
from .background import Background, History
from .beams import Beams
from .candidates import Candidate, Judge
from .competition import Competition
from .region import Region
from .repeats import Template, repeats
from .review import Winner, reviewed
from .seismicity import Seismicity
from .wavefronts import Front
from .window import Window

_SETTLED_PICKS = 16  # the picks of a known event that has this many are not searched again
_TEMPLATE_PICKS = 8  # an event with this many is located well enough to look for more at its place
_EARLIER_EVENTS, _LULL_S = 10, 1800.0
_SURE_REPEAT_PICKS, _SURE_REPEAT_SCORE = 6, 5.0
_MAX_PICKS_REQUIRED_LATER = 5  # with the larger events gone, there is less to search
_SEARCHED_PICKS_PER_MINUTE = 12  # of each station; the others can join an event, but not start one

Source = Candidate | Front
_Group = tuple[np.ndarray, np.ndarray]  # a place, and picks that point to it


class Search:
    def __init__(
        self,
        region: Region,
        associator: Associator,
        beams: Beams,
        window: Window,
        is_new: np.ndarray,
        history: History,
        stray: np.ndarray,
        range_factors: np.ndarray,
    ) -> None:
        """`stray` marks the picks that no known source has."""
        self._region, self._associator, self._beams, self._window = region, associator, beams, window
        self._is_new, self._history, self._stray = is_new, history, stray.copy()
        self.first_s, self.last_s = window.time_s[is_new][[0, -1]]
        self._seismicity = Seismicity(region, window, history.origins)
        self._range_factors = range_factors
        self._is_searched = window.likeliest(_SEARCHED_PICKS_PER_MINUTE)
        self.judge = self._new_judge(())

    def run(self, opened: Sequence[Source], closed: Sequence[Source]) -> list[Winner]:
        """What the picks hold besides the `closed` sources. The `opened` ones may change or go."""
        picks_required = self._associator.picks_required(self.judge.background.total_rate_per_s)
        for source in closed:
            self.judge.accept(source)
        incumbents = [self._grown(source) for source in opened]
        shown = self.judge.free.copy()
        unclaimed = shown.copy()
        for source in incumbents:
            shown[source.picks] &= isinstance(source, Front) or len(source.picks) < _SETTLED_PICKS
            unclaimed[source.picks] = False
        sure = self._sure_repeats(self._templates([*closed, *incumbents]) or self._earlier(), unclaimed)
        for candidate in sure:
            shown[candidate.picks] = self._stray[candidate.picks] = False
        proposals = self._propose(shown, picks_required)
        beams = self._beams.groups(self._window, self._near(shown, self._beams.crossing_s))
        sweeps = [(slowness, picks) for slowness, picks in beams if self._is_new[picks].any()]

        # Picks that may be an event's say nothing about noise: a swarm must not raise its own threshold.
        for _, picks in (*proposals, *sweeps[:1]):
            self._stray[picks] = False
        judge = self.judge = self._new_judge(closed)
        competition = Competition(judge)
        fronts = [judge.fronts.grown(picks, judge.free, slowness) for slowness, picks in sweeps]
        competition.run(incumbents, [*fronts, *sure, *(judge.candidate(*each) for each in proposals)])
        if (taken := shown & ~judge.free).any():
            # Events that overlap mix their votes. With the larger one gone, the smaller can be found.
            fewer = max(min(picks_required, _MAX_PICKS_REQUIRED_LATER), self._region.settings.min_picks)
            left = judge.free if fewer < picks_required else judge.free & self._in_reach_of(taken)
            tried = {picks.tobytes() for _, picks in proposals}
            again = (each for each in self._propose(left, fewer) if each[1].tobytes() not in tried)
            competition.run([], [judge.candidate(*each) for each in again])
        groups = self._repeats(
            self._templates([*closed, *(each.source for each in competition.winners)]), judge.free
        )
        for template, picks in groups:  # one by one, as most are the same picks seen from neighbouring places
            if judge.is_promising(
                template.model[:3], picks[judge.free[picks]], self._region.scales.tolerance_s
            ):
                competition.run([], [judge.repeat(template, picks)])
        return reviewed(judge, competition.winners, closed)

    def _new_judge(self, accepted: Sequence[Source]) -> Judge:
        background = Background(self._region.network, self._window, self._stray, self._history)
        judge = Judge(self._region, self._window, background, self._seismicity, self._range_factors)
        for source in accepted:
            judge.accept(source)
        return judge

    def _grown(self, source: Source) -> Source:
        """A known source changes only if it can take a new pick, so that it is not revised for nothing."""
        judge = self.judge
        if isinstance(source, Front):
            front = judge.fronts.grown(source.picks, judge.free, source.model[1:3])
            return front if front and self._is_new[np.setdiff1d(front.picks, source.picks)].any() else source
        if not self._is_new[np.setdiff1d(judge.gather(source), source.picks)].any():
            return source
        return judge.revised(source) or source

    def _sure_repeats(self, templates: Sequence[Template], unclaimed: np.ndarray) -> list[Candidate]:
        """Clear events at the places of known ones. In a swarm they are most, and need no search."""
        judge, sure = self.judge, []
        free, judge.free = judge.free, unclaimed
        doubtful: list[set[int]] = []
        for template, picks in self._repeats(templates, unclaimed):
            own = set(picks[unclaimed[picks]].tolist())
            # Neighbouring places propose the same picks, which would only settle as they did before.
            if len(own) < _SURE_REPEAT_PICKS or any(len(own - each) <= 1 for each in doubtful):
                continue
            candidate = judge.repeat(template, picks)
            if candidate and candidate.site_count(1) >= 2 and judge.score(candidate) > _SURE_REPEAT_SCORE:
                sure.append(candidate)
                unclaimed[candidate.picks] = False
            else:
                doubtful.append(own.union(candidate.picks.tolist() if candidate else ()))
        judge.free = free
        return sure

    def _templates(self, known: Sequence[Source]) -> list[Template]:
        """The largest comes first."""
        return [
            Template(each.fit.model, each.scatter)
            for each in sorted(known, key=lambda each: -len(each.picks))
            if isinstance(each, Candidate)
            and len(each.picks) >= _TEMPLATE_PICKS
            and each.fit.misfit.region is self._region
        ]

    def _earlier(self) -> list[Template]:
        """Templates from before the window, for a lull in a swarm."""
        templates = []
        for origin in self._history.origins[:_EARLIER_EVENTS]:
            time_s = self._window.seconds(origin.time_ns)
            if (
                origin.pick_count >= _TEMPLATE_PICKS
                and not origin.caveats
                and time_s > self.first_s - _LULL_S
            ):
                source_km = (
                    *self._region.network.local_km(origin.latitude, origin.longitude),
                    origin.depth_km,
                )
                if not self._region.is_remote(np.array(source_km)):
                    templates.append(Template(np.array([*source_km, time_s, 0.0, 0.0])))
        return templates

    def _repeats(self, templates: Sequence[Template], shown: np.ndarray) -> list[tuple[Template, np.ndarray]]:
        """Each with picks that point to its place. The largest group comes first."""
        by_place = {each.model[:3].tobytes(): each for each in templates}
        models = [each.model for each in templates]
        groups = {
            picks.tobytes(): (by_place[source_km.tobytes()], picks)
            for source_km, picks in repeats(self._region, self._window, self._near(shown), models)
            if self._is_new[picks].any()
        }
        return sorted(groups.values(), key=lambda group: -len(group[1]))

    def _near(self, shown: np.ndarray, reach_s: float | None = None) -> np.ndarray:
        """Those of the shown picks that could share a source with a new one."""
        reach_s = reach_s or self._region.reach_s
        near = self._window.between(self.first_s - reach_s, self.last_s + reach_s)
        return near[shown[near] & self._is_searched[near]]

    def _in_reach_of(self, marked: np.ndarray) -> np.ndarray:
        """Marks the picks that could share a source with a marked one."""
        times_s, reach_s = self._window.time_s, self._region.reach_s
        return times_s[marked].searchsorted(times_s - reach_s) < times_s[marked].searchsorted(
            times_s + reach_s
        )

    def _propose(self, shown: np.ndarray, picks_required: int) -> list[_Group]:
        near = self._near(shown)
        if not self._is_new[near].any():
            return []
        associator = self._associator
        return [
            (each.source_km, each.picks)
            for each in associator.propose(self._window, near, picks_required)
            if self._is_new[each.picks].any()
            and self.judge.is_promising(each.source_km, each.picks, associator.spread_s)
        ]
