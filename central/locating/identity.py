"""An event keeps its id for as long as it keeps some of its picks."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...edge.messages import format_time
from ...edge.pick import Pick
from ..event import Arrival, Event, Origin

_SHARED_PICKS = 2


@dataclass(frozen=True)
class Solution:
    picks: Sequence[Pick]
    describe: Callable[[], tuple[Origin, tuple[Arrival, ...]]]  # costly, so called only if something changed


def revised_events(known: Sequence[Event], solutions: Sequence[Solution], id_prefix: str) -> list[Event]:
    """What changes when `solutions` replace the `known` events."""
    owner_by_pick = {
        arrival.pick.id: index for index, event in enumerate(known) for arrival in event.arrivals
    }
    shared = Counter(
        (index, owner_by_pick[pick.id])
        for index, solution in enumerate(solutions)
        for pick in solution.picks
        if pick.id in owner_by_pick
    )
    forebears: dict[int, int] = {}
    for (solution_index, known_index), count in shared.most_common():
        if (
            count >= _SHARED_PICKS
            and solution_index not in forebears
            and known_index not in forebears.values()
        ):
            forebears[solution_index] = known_index

    changed = [
        replace(event, revision=event.revision + 1, arrivals=(), withdrawn=True)
        for index, event in enumerate(known)
        if index not in forebears.values()
    ]
    for index, solution in enumerate(solutions):
        if index not in forebears:
            origin, arrivals = solution.describe()
            changed.append(Event(_new_id(id_prefix, origin, solution.picks), 1, origin, arrivals))
            continue
        forebear = known[forebears[index]]
        if set(solution.picks) != {arrival.pick for arrival in forebear.arrivals}:
            changed.append(Event(forebear.id, forebear.revision + 1, *solution.describe()))
    return changed


def _new_id(prefix: str, origin: Origin, picks: Sequence[Pick]) -> str:
    stamp = format_time(origin.time_ns, 0).translate(str.maketrans("", "", "-:Z"))
    digest = hashlib.sha256(" ".join(pick.id for pick in picks).encode()).hexdigest()[:6]
    return "-".join(part for part in (prefix, stamp, digest) if part)
