"""Local, deep, regional and distant explanations compete for the same picks, the best first."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence

import numpy as np

from .candidates import Candidate, Judge
from .far_sources import far_candidates
from .review import Winner
from .rivalry import lead_over
from .wavefronts import Front

_BENEFIT_OF_DOUBT = 3.0  # a known source stays until its score falls this far below the threshold
_FRONT_MARGIN = 2.0  # a distant arrival carries no caveats, so it must clear the threshold by this much
_CLEAR_LEAD = 2.0  # an event that beats a front by less carries a caveat
_PLAINLY_LOCAL_SITES = 3
_ENOUGH_TO_FOLLOW = 5


class Competition:
    def __init__(self, judge: Judge) -> None:
        self.winners: list[Winner] = []
        self._judge = judge
        self._min_score = judge.region.settings.min_score
        self._queue: list[tuple[float, int, Candidate | Front, float]] = []
        self._order = itertools.count()
        self._fronts: dict[bytes, Front] = {}
        self._followed: set[bytes] = set()

    def run(
        self, incumbents: Sequence[Candidate | Front], newcomers: Sequence[Candidate | Front | None]
    ) -> None:
        judge = self._judge
        entries = [(each, self._min_score - _BENEFIT_OF_DOUBT) for each in incumbents]
        entries += [(each, self._min_score) for each in newcomers if each]
        for source, threshold in sorted(entries, key=lambda entry: isinstance(entry[0], Candidate)):
            self._enter(source, threshold)
        while self._queue:
            entry = heapq.heappop(self._queue)
            negative_score, _, source, threshold = entry
            if not judge.free[source.picks].all():
                self._enter(self._with_what_is_left(source), self._min_score)
            elif judge.score(source) < -negative_score:  # it lies in the coda of one just accepted
                self._push(source, threshold)
            elif self._may_be_far(source):
                # Not before now, as in a swarm most such groups lose their picks to local events.
                heapq.heappush(self._queue, entry)
                for _, _, each, _ in list(self._queue):
                    if judge.free[each.picks].all() and self._may_be_far(each):
                        self._follow(each)
            else:
                is_close = isinstance(source, Candidate) and self._lead(source, -negative_score) < _CLEAR_LEAD
                judge.accept(source)
                self.winners.append(Winner(source, -negative_score, ("maybe_distant",) if is_close else ()))

    def _with_what_is_left(self, source: Candidate | Front) -> Candidate | Front | None:
        if isinstance(source, Front):
            self._fronts.pop(source.picks.tobytes(), None)
            return self._judge.fronts.grown(source.picks, self._judge.free, source.model[1:3])
        return self._judge.revised(source, from_afresh=False)

    def _push(self, source: Candidate | Front, threshold: float) -> None:
        if (score := self._judge.score(source)) >= threshold:
            heapq.heappush(self._queue, (-score, next(self._order), source, threshold))

    def _enter(self, source: Candidate | Front | None, threshold: float) -> None:
        """Enters it, with its rivals for the same P picks."""
        if isinstance(source, Front):
            self._enter_front(source, threshold)
        elif source is not None:
            self._enter_hypocentre(source, threshold)

    def _enter_front(self, front: Front, threshold: float) -> None:
        judge = self._judge
        if front.picks.tobytes() in self._fronts or judge.score(front) < threshold - _BENEFIT_OF_DOUBT:
            return
        self._fronts[front.picks.tobytes()] = front
        if len(front.picks) >= judge.region.settings.min_picks:
            self._push(front, threshold + _FRONT_MARGIN)

    def _enter_hypocentre(self, candidate: Candidate, threshold: float) -> None:
        judge = self._judge
        score, is_remote = judge.score(candidate), judge.region.is_remote(candidate.fit.model)
        if score < threshold:
            if (
                is_remote and len(candidate.picks) > _ENOUGH_TO_FOLLOW
            ):  # perhaps held back by the region's limits
                self._follow(candidate)
            return
        is_in_doubt = (is_remote or not self._is_plainly_local(candidate)) and self._lead(
            candidate, score
        ) > 0
        if is_in_doubt and (front := judge.fronts.grown(candidate.picks, judge.free)):
            self._enter_front(front, self._min_score)
        if self._lead(candidate, score) > 0:
            self._push(candidate, threshold)

    def _is_plainly_local(self, candidate: Candidate) -> bool:
        """Whether several sites have both P and S, which no single wave could give."""
        sites = set(self._judge.window.site[candidate.picks])
        return candidate.site_count(0) + candidate.site_count(1) - len(sites) >= _PLAINLY_LOCAL_SITES

    def _p_picks(self, source: Candidate | Front) -> np.ndarray:
        picks = source.picks if isinstance(source, Front) else source.picks[~source.fit.misfit.crustal]
        return picks[self._judge.window.phase[picks] == 0]

    def _may_be_far(self, source: Candidate | Front) -> bool:
        """Whether it has yet to be tried as a deep or regional source, and should be."""
        if self._p_picks(source).tobytes() in self._followed:
            return False
        return (
            isinstance(source, Front)
            or source.site_count(1) == 0
            or self._judge.region.is_remote(source.fit.model)
        )

    def _follow(self, source: Candidate | Front) -> None:
        """Looks for the S waves that would make it one."""
        p_picks = self._p_picks(source)
        self._followed.add(p_picks.tobytes())
        for candidate in far_candidates(self._judge, p_picks) if len(p_picks) >= 3 else ():
            self._followed.add(self._p_picks(candidate).tobytes())
            if self._lead(candidate, self._judge.score(candidate)) > 0:
                self._push(candidate, self._min_score + _FRONT_MARGIN)

    def _lead(self, candidate: Candidate, score: float) -> float:
        """Over the best of the fronts that want its picks."""
        judge = self._judge
        mine = set(candidate.picks.tolist())
        rivals = (front for front in self._fronts.values() if not mine.isdisjoint(front.picks.tolist()))
        standing = (front for front in rivals if judge.free[front.picks].all())
        return min((lead_over(judge, front, candidate, score) for front in standing), default=np.inf)
