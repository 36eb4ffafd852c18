"""The picks of a stretch of time, as arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...edge.pick import Pick
from ..delay import Delay
from ..event import USUAL_UNCERTAINTY_S
from ..station import station_id
from .network import Network
from .travel_times import PHASES

_UNSYNCHRONISED_CLOCK_S = 0.25
_CORRECTED_CLOCK_S = 0.03
_NO_DELAY = Delay()
_BRANCHES = {"Pg": 1, "Sg": 1, "Pn": -1, "Sn": -1}  # and 0 for a pick that does not say


def _branch(pick: Pick) -> int:
    """A model misnames a third of its Pn, and believing it loses more events than not knowing does."""
    return 0 if pick.model else _BRANCHES.get(pick.branch or "", 0)


class Window:
    """Picks of listed stations in order of time: seconds after `start_ns`, less the stations' delays."""

    def __init__(
        self, picks: Sequence[Pick], network: Network, delays: Mapping[str, Delay] | None = None
    ) -> None:
        rows = []
        for name, pick in {pick.id: pick for pick in picks}.items():
            sender = station_id(pick)
            if sender in network.index_by_id:
                delay = (delays or {}).get(sender, _NO_DELAY)
                correction_s = delay.p_s if pick.phase == "P" else delay.s_s
                uncertainty_s = _uncertainty_s(pick) + _CORRECTED_CLOCK_S * delay.is_mistimed
                time_ns = pick.time_ns - round(correction_s * 1e9)
                rows.append((time_ns, name, pick, network.index_by_id[sender], correction_s, uncertainty_s))
        times_ns, ids, ordered, stations, corrections_s, uncertainties_s = (
            list(zip(*sorted(rows), strict=True)) or [()] * 6
        )
        self.picks: list[Pick] = list(ordered)
        self.index_by_id = {name: index for index, name in enumerate(ids)}
        self.start_ns = times_ns[0] if rows else 0
        self.time_s = np.array([self.seconds(time_ns) for time_ns in times_ns])
        self.correction_s = np.array(corrections_s)
        self.uncertainty_s = np.array(uncertainties_s)
        self.station = np.array(stations, dtype=int)
        self.site = network.site[self.station]
        self.phase = np.array([PHASES.index(pick.phase) for pick in self.picks], dtype=int)
        self.slot = 4 * self.site + self.phase  # Pg and Sg take the two places that this leaves
        self.branch = np.array([_branch(pick) for pick in self.picks], dtype=int)

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / 1e9

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        """The indices of the picks between two times."""
        return np.arange(self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s, "right"))

    def indices_of(self, picks: Sequence[Pick]) -> np.ndarray:
        indices = (self.index_by_id.get(pick.id) for pick in picks)
        return np.array(sorted(index for index in indices if index is not None), dtype=int)

    def likeliest(self, per_minute: int) -> np.ndarray:
        """Marks so many of each station's picks in each minute, by their probability."""
        minute = (self.time_s // 60).astype(int)
        group = minute * (self.station.max() + 1) + self.station
        order = np.lexsort(([-(pick.probability or 0.0) for pick in self.picks], group))
        marks = np.empty(len(order), dtype=bool)
        marks[order] = np.arange(len(order)) - group[order].searchsorted(group[order]) < per_minute
        return marks


def best_of_each(picks: np.ndarray, merits: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """In order of time, the pick with the most merit in each slot."""
    order = (-merits).argsort(kind="stable")[::-1]
    best = dict(zip(slots[order].tolist(), picks[order].tolist(), strict=True))  # the last one stays
    return np.array(sorted(best.values()), dtype=int)


def _uncertainty_s(pick: Pick) -> float:
    uncertainty_s = USUAL_UNCERTAINTY_S[pick.phase] if pick.uncertainty_s is None else pick.uncertainty_s
    return min(uncertainty_s, 60.0) + (_UNSYNCHRONISED_CLOCK_S if pick.clock_synced is False else 0.0)
