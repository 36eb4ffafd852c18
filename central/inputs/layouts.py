"""A network's layout changes whenever one of its stations moves."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from ..station import Station

_Built = TypeVar("_Built")
_KEPT = 2  # besides the latest; a backlog is worked through in order of time
_FOREVER_NS = 2**63 - 1


class Layouts(Generic[_Built]):
    """Whatever `build` makes of the stations as they stood at a time. The latest is built at once."""

    def __init__(self, stations: Sequence[Station], build: Callable[[Sequence[Station]], _Built]) -> None:
        self.latest = build(stations)
        self._moves_ns = sorted({left_ns for station in stations for left_ns, _ in station.earlier})
        self._built_for = functools.lru_cache(_KEPT)(
            lambda time_ns: build([station.at(time_ns) for station in stations])
        )

    def at(self, time_ns: int) -> _Built:
        _, last_ns = self.span_ns(time_ns)
        return self.latest if last_ns == _FOREVER_NS else self._built_for(last_ns)

    def span_ns(self, time_ns: int) -> tuple[int, int]:
        """The first and last moments of the layout that holds at this time."""
        moves_made = bisect.bisect_right(self._moves_ns, time_ns)
        return (
            self._moves_ns[moves_made - 1] if moves_made else -_FOREVER_NS,
            self._moves_ns[moves_made] - 1 if moves_made < len(self._moves_ns) else _FOREVER_NS,
        )
