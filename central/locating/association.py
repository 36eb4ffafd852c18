"""Proposes groups of picks that could share a source.

Each pick votes, at every node of a grid in its station's reach, for the origin time that it implies there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import pdtrc

from .grid import least_bin_s, nodes_km
from .region import Region
from .settings import Search
from .window import Window, best_of_each

_CHANCE_CELLS_PER_HOUR = 30_000.0  # what may be looked into in vain; neighbouring cells hold the same picks
_MAX_PICKS_REQUIRED = 8
_LEAST_BIN_S = 0.6
_FINEST_KM_PER_BIN_S = 2.5
_MAX_CELLS = 8_000_000  # nodes times bins, at once
# A vote is worth a little more from the sites nearest to the node, as those pick a small event.
_VOTE, _NEAR_BONUS, _NEAR_SITES = 16, 4, 6


@dataclass(frozen=True)
class Proposal:
    source_km: np.ndarray
    picks: np.ndarray  # indices into the window


class Associator:
    def __init__(self, region: Region, search: Search) -> None:
        self._region = region
        scales, network = region.scales, region.network
        cell_km = max(search.cell_km / 2, scales.neighbourhood_km / 25)
        self._bin_s = max(
            0.6 * scales.tolerance_s + 0.17 * cell_km, _LEAST_BIN_S, least_bin_s(region, search)
        )
        cell_km = max(cell_km, _FINEST_KM_PER_BIN_S * self._bin_s)
        self.spread_s = 2 * self._bin_s  # of the origin times in a group
        self._nodes_km = nodes_km(region, search.margin_km, search.depth_km, cell_km, self._bin_s)
        nearest = min(_NEAR_SITES, len(network.sites_km))
        near_km = KDTree(network.sites_km[:, :2]).query(self._nodes_km[:, :2], k=[nearest])[0][:, 0]
        tree = KDTree(self._nodes_km[:, :2])
        # For each station, the nodes in its reach, with its votes' worth and its P and S times in bins.
        self._reach: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        for station, place_km in enumerate(network.stations_km):
            nodes = np.array(
                tree.query_ball_point(place_km[:2], scales.reach_km, return_sorted=True), dtype=np.int32
            )
            times_s = region.travel_times.times_s(
                self._nodes_km[nodes], np.array([station] * 2), np.arange(2)
            )
            is_near = np.hypot(*(self._nodes_km[nodes, :2] - place_km[:2]).T) <= 1.001 * near_km[nodes]
            worth = (_VOTE + _NEAR_BONUS * is_near).astype(np.int16)
            self._reach.append((nodes, worth, np.ascontiguousarray(times_s.T / self._bin_s, np.float32)))
        self._longest_bins = max(float(bins.max(initial=0.0)) for _, _, bins in self._reach)
        self._share_in_reach = float(np.median([len(each[0]) for each in self._reach])) / len(self._nodes_km)

    def picks_required(self, stray_picks_per_s: float) -> int:
        """The fewest picks that chance alone does not put into a cell all the time."""
        expected = stray_picks_per_s * self._share_in_reach * self.spread_s
        cells_per_hour = len(self._nodes_km) * 3600 / self._bin_s
        count = self._region.settings.min_picks
        while (
            count < _MAX_PICKS_REQUIRED
            and cells_per_hour * pdtrc(count - 1, expected) > _CHANCE_CELLS_PER_HOUR
        ):
            count += 1
        return count

    def propose(self, window: Window, picks: np.ndarray, picks_required: int) -> list[Proposal]:
        """No pick is in two groups, but where a long stretch of time is searched in parts."""
        times_s, last, reach_s = window.time_s[picks], picks_required - 1, self._region.reach_s
        if len(picks) < picks_required:
            return []
        firsts = np.flatnonzero(times_s[last:] - times_s[:-last] <= reach_s)
        picks = picks[np.unique(firsts[:, None] + np.arange(picks_required))]
        proposals = []
        longest_s = max(_MAX_CELLS / len(self._nodes_km) * self._bin_s, 4 * reach_s)
        for run in np.split(picks, np.flatnonzero(np.diff(window.time_s[picks]) > reach_s) + 1):
            while len(run) >= picks_required:
                ages_s = window.time_s[run] - window.time_s[run[0]]
                proposals += self._groups(window, run[ages_s <= longest_s], picks_required)
                run = run[ages_s > longest_s - reach_s] if ages_s[-1] > longest_s else run[:0]
        return proposals

    def _reaches(self, station: int, node: int) -> bool:
        nodes = self._reach[station][0]
        return len(nodes) == len(self._nodes_km) or node in nodes

    def _groups(self, window: Window, picks: np.ndarray, picks_required: int) -> list[Proposal]:
        """Takes the cell with the most votes, withdraws the votes of its picks everywhere, and repeats."""
        node_count = len(self._nodes_km)
        arrivals = (window.time_s[picks] - window.time_s[picks[0]]) / self._bin_s + self._longest_bins + 1
        votes = np.zeros((int(arrivals[-1]) + 2) * node_count, dtype=np.int16)
        ballots = []
        for arrival, station, phase in zip(arrivals, window.station[picks], window.phase[picks], strict=True):
            nodes, worth, travel = self._reach[station]
            cells = (float(arrival) - travel[phase]).astype(np.int32) * node_count + nodes
            np.add.at(votes, cells, worth)
            ballots.append((cells, worth))
        # A cell spans two bins, so that a group on the edge of one is not cut in two.
        least = _VOTE * picks_required + _NEAR_BONUS
        hopeful = np.flatnonzero(votes[:-node_count] + votes[node_count:] >= least)
        left = np.ones(len(picks), dtype=bool)
        proposals = []
        while len(hopeful):
            totals = votes[hopeful] + votes[hopeful + node_count]
            best, is_hopeful = hopeful[totals.argmax()], totals >= least
            if not is_hopeful.any():
                break
            hopeful = hopeful[is_hopeful]
            middle, node = best // node_count + 1, best % node_count
            rows = np.flatnonzero(
                left & (arrivals >= middle - 1) & (arrivals <= middle + self._longest_bins + 2)
            )
            stations, phases = window.station[picks[rows]], window.phase[picks[rows]]
            travel_s = self._region.travel_times.times_s(self._nodes_km[node], stations, phases)
            misses = np.abs(arrivals[rows] - travel_s / self._bin_s - middle)
            # Those just outside the cell would only make a second group of the same event.
            fitting = misses < 1.3
            voters = [
                row for row in rows[fitting].tolist() if self._reaches(window.station[picks[row]], node)
            ]
            for row in voters:
                np.subtract.at(votes, *ballots[row])
            left[voters] = False
            fitting &= ~left[rows]
            members = best_of_each(picks[rows[fitting]], -misses[fitting], (2 * stations + phases)[fitting])
            proposals.append(Proposal(self._nodes_km[node], members))
        return proposals
