"""An event keeps its id for as long as it keeps some of its picks."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...edge.messages import format_time
from ...edge.pick import Pick
from ..distant import Bearing, DistantArrival, DistantPick
from ..event import Arrival, Event, Origin

_SHARED_PICKS = 2


@dataclass(frozen=True)
class Solution:
    picks: Sequence[Pick]
    describe: Callable[[], tuple[Origin, tuple[Arrival, ...]]]  # costly, so called only if something changed


def revised_events(known: Sequence[Event], solutions: Sequence[Solution], id_prefix: str) -> list[Event]:
    """What changes when `solutions` replace the `known` events."""
    known_picks = [[arrival.pick for arrival in event.arrivals] for event in known]
    forebears = _forebears(known_picks, [solution.picks for solution in solutions])
    changed = [
        replace(event, revision=event.revision + 1, arrivals=(), withdrawn=True)
        for index, event in enumerate(known)
        if index not in forebears.values()
    ]
    for index, solution in enumerate(solutions):
        if index not in forebears:
            origin, arrivals = solution.describe()
            changed.append(Event(_new_id(id_prefix, origin.time_ns, solution.picks), 1, origin, arrivals))
        elif set(solution.picks) != set(known_picks[forebears[index]]):
            forebear = known[forebears[index]]
            changed.append(Event(forebear.id, forebear.revision + 1, *solution.describe()))
    return changed


def revised_distant(
    known: Sequence[DistantArrival], fronts: Sequence[tuple[Bearing, tuple[DistantPick, ...]]], id_prefix: str
) -> list[DistantArrival]:
    """The same for distant arrivals."""
    known_picks = [[each.pick for each in arrival.picks] for arrival in known]
    front_picks = [[each.pick for each in members] for _, members in fronts]
    forebears = _forebears(known_picks, front_picks)
    gone = set(range(len(known))) - set(forebears.values())
    changed = [
        replace(known[index], revision=known[index].revision + 1, picks=(), withdrawn=True)
        for index in sorted(gone)
    ]
    for index, (front, picks) in enumerate(zip(fronts, front_picks, strict=True)):
        if index not in forebears:
            changed.append(DistantArrival(_new_id(id_prefix, front[0].time_ns, picks), 1, *front))
        elif set(picks) != set(known_picks[forebears[index]]):
            forebear = known[forebears[index]]
            changed.append(DistantArrival(forebear.id, forebear.revision + 1, *front))
    return changed


def _forebears(known: Sequence[Sequence[Pick]], found: Sequence[Sequence[Pick]]) -> dict[int, int]:
    """For each group of picks that carries on a known one, the index of that."""
    owner_by_pick = {pick.id: index for index, picks in enumerate(known) for pick in picks}
    shared = Counter(
        (index, owner_by_pick[pick.id])
        for index, picks in enumerate(found)
        for pick in picks
        if pick.id in owner_by_pick
    )
    forebears: dict[int, int] = {}
    for (found_index, known_index), count in shared.most_common():
        if count >= _SHARED_PICKS and found_index not in forebears and known_index not in forebears.values():
            forebears[found_index] = known_index
    return forebears


def _new_id(prefix: str, time_ns: int, picks: Sequence[Pick]) -> str:
    stamp = format_time(time_ns, 0).translate(str.maketrans("", "", "-:Z"))
    digest = hashlib.sha256(" ".join(pick.id for pick in picks).encode()).hexdigest()[:6]
    return "-".join(part for part in (prefix, stamp, digest) if part)
