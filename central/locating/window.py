"""The picks of a stretch of time, as arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...edge.pick import Pick
from ..event import USUAL_UNCERTAINTY_S
from ..station import station_id
from .network import Network
from .travel_times import PHASES

_UNSYNCHRONISED_CLOCK_S = 0.25


class Window:
    """Picks of listed stations in order of time. Times are seconds after `start_ns`."""

    def __init__(self, picks: Sequence[Pick], network: Network) -> None:
        listed = (pick for pick in picks if station_id(pick) in network.index_by_id)
        self.picks = sorted(listed, key=lambda pick: (pick.time_ns, pick.id))
        self.index_by_id = {pick.id: index for index, pick in enumerate(self.picks)}
        self.start_ns = self.picks[0].time_ns if self.picks else 0
        self.time_s = np.array([self.seconds(pick.time_ns) for pick in self.picks])
        self.station = np.array([network.index_by_id[station_id(pick)] for pick in self.picks], dtype=int)
        self.phase = np.array([PHASES.index(pick.phase) for pick in self.picks], dtype=int)
        self.site = network.site[self.station]
        self.uncertainty_s = np.array([_uncertainty_s(pick) for pick in self.picks])

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / 1e9

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        """The indices of the picks between two times."""
        return np.arange(self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s, "right"))

    def indices_of(self, picks: Sequence[Pick]) -> np.ndarray:
        indices = (self.index_by_id.get(pick.id) for pick in picks)
        return np.array(sorted(index for index in indices if index is not None), dtype=int)


def _uncertainty_s(pick: Pick) -> float:
    uncertainty_s = USUAL_UNCERTAINTY_S[pick.phase] if pick.uncertainty_s is None else pick.uncertainty_s
    return min(uncertainty_s, 60.0) + (_UNSYNCHRONISED_CLOCK_S if pick.clock_synced is False else 0.0)
