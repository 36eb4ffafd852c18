"""Local, deep, regional and distant explanations compete for the same picks, the best first."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence

import numpy as np

from .candidates import Candidate, Judge
from .far_sources import far_candidates
from .review import Winner
from .rivalry import front_prevails
from .wavefronts import Front

_BENEFIT_OF_DOUBT = 3.0  # a known source stays until its score falls this far below the threshold
_FRONT_MARGIN = 2.0  # a distant arrival carries no caveats, so it must clear the threshold by this much
_PLAINLY_LOCAL_S_SITES = 3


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
            negative_score, _, source, threshold = heapq.heappop(self._queue)
            if not judge.free[source.picks].all():
                self._enter(self._with_what_is_left(source), self._min_score)
            elif judge.score(source) < -negative_score:  # it lies in the coda of one just accepted
                self._push(source, threshold)
            else:
                judge.accept(source)
                self.winners.append(Winner(source, -negative_score))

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
        self._follow(front.picks)

    def _enter_hypocentre(self, candidate: Candidate, threshold: float) -> None:
        judge = self._judge
        score, is_remote = judge.score(candidate), judge.region.is_remote(candidate.fit.model)
        if score < threshold and not is_remote:
            return
        if not is_remote and candidate.site_count(1) >= _PLAINLY_LOCAL_S_SITES and self._is_plain(candidate):
            self._push(candidate, threshold)
            return
        if not self._is_outdone(candidate, score):
            if front := judge.fronts.grown(candidate.picks, judge.free):
                self._enter_front(front, self._min_score)
            if not self._is_outdone(candidate, score):
                self._push(candidate, threshold)
        if is_remote or candidate.site_count(1) == 0:
            self._follow(candidate.picks[judge.window.phase[candidate.picks] == 0])

    def _is_plain(self, candidate: Candidate) -> bool:
        """Whether most of its S picks have a P before them, which no single wave could give."""
        sites = set(self._judge.window.site[candidate.picks])
        return candidate.site_count(0) + candidate.site_count(1) - len(sites) >= _PLAINLY_LOCAL_S_SITES

    def _follow(self, p_picks: np.ndarray) -> None:
        """Looks for the S waves of a deep or regional source."""
        if len(p_picks) >= 3 and p_picks.tobytes() not in self._followed:
            self._followed.add(p_picks.tobytes())
            for candidate in far_candidates(self._judge, p_picks):
                if not self._is_outdone(candidate, self._judge.score(candidate)):
                    self._push(candidate, self._min_score + _FRONT_MARGIN)

    def _is_outdone(self, candidate: Candidate, score: float) -> bool:
        judge = self._judge
        standing = (front for front in self._fronts.values() if judge.free[front.picks].all())
        return any(front_prevails(judge, front, candidate, score) for front in standing)
