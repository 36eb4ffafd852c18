"""Going on where the last run stopped, for a source that keeps a history."""

from __future__ import annotations

from collections import deque

from ...firmware_bridge.chunk import NS_PER_S
from ...firmware_bridge.live_source import LiveSource
from ..config import Config
from ..pick import Pick
from .spool import Spool

_SAME_ARRIVAL_NS = NS_PER_S // 2
_REMEMBERED_PICKS = 50  # of each phase: more than the repeated minutes can hold


class Resumption:
    """A resumed source repeats some data. Their picks may move by a sample, and so would get new ids."""

    def __init__(self, config: Config, spool: Spool) -> None:
        self._owner = f"{config.station_id} {config.source}"
        is_ours = spool.note("owner") == self._owner
        self.bookmark = spool.note("bookmark") if is_ours else None
        notes = {phase: self.bookmark and spool.note(f"last {phase}") for phase in "PS"}
        self._earlier_ns_by_phase = {
            phase: [int(word) for word in (text or "").split() if word.isdecimal()]
            for phase, text in notes.items()
        }
        self._latest_ns_by_phase = {
            phase: deque(times_ns, _REMEMBERED_PICKS) for phase, times_ns in self._earlier_ns_by_phase.items()
        }

    def is_new(self, pick: Pick) -> bool:
        """Only the same arrival is held back, so that a pick with a wrong date cannot hide later ones."""
        earlier_ns = self._earlier_ns_by_phase[pick.phase]
        return all(abs(pick.time_ns - time_ns) > _SAME_ARRIVAL_NS for time_ns in earlier_ns)

    def notes(self, source: LiveSource, picks: list[Pick]) -> dict[str, str]:
        """What to store along with these picks."""
        bookmark = source.bookmark()
        if bookmark is None:
            return {}
        last_picks = {}
        for pick in picks:
            latest_ns = self._latest_ns_by_phase[pick.phase]
            latest_ns.append(pick.time_ns)
            last_picks[f"last {pick.phase}"] = " ".join(map(str, latest_ns))
        return {"owner": self._owner, "bookmark": bookmark, **last_picks}
