"""Going on where the last run stopped, for a source that keeps a history."""

from __future__ import annotations

from ...firmware_bridge.chunk import NS_PER_S
from ...firmware_bridge.live_source import LiveSource
from ..config import Config
from ..pick import Pick
from .spool import Spool

_SAME_ARRIVAL_NS = NS_PER_S // 2
_MAX_OVERLAP_NS = 3600 * NS_PER_S


class Resumption:
    """A resumed source repeats some data. Their picks may move by a sample, and so would get new ids."""

    def __init__(self, config: Config, spool: Spool) -> None:
        self._owner = f"{config.station_id} {config.source}"
        is_ours = spool.note("owner") == self._owner
        self.bookmark = spool.note("bookmark") if is_ours else None
        notes = {phase: spool.note(f"last {phase}") for phase in "PS"} if self.bookmark else {}
        self._last_ns_by_phase = {
            phase: int(text) for phase, text in notes.items() if text and text.isdecimal()
        }

    def is_new(self, pick: Pick) -> bool:
        last_ns = self._last_ns_by_phase.get(pick.phase)
        if last_ns is not None and -_SAME_ARRIVAL_NS <= last_ns - pick.time_ns < _MAX_OVERLAP_NS:
            return False
        self._last_ns_by_phase.pop(pick.phase, None)
        return True

    def notes(self, source: LiveSource, picks: list[Pick]) -> dict[str, str]:
        """What to store along with these picks."""
        bookmark = source.bookmark()
        if bookmark is None:
            return {}
        last_picks = {f"last {pick.phase}": str(pick.time_ns) for pick in picks}
        return {"owner": self._owner, "bookmark": bookmark, **last_picks}
