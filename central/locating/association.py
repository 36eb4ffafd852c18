"""PyOcto proposes groups of picks that could share a source."""

from __future__ import annotations

import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyocto
from scipy.spatial import KDTree
from scipy.special import pdtrc

from .region import Region
from .settings import Search
from .travel_times import PHASES
from .window import Window

_CHANCE_CELLS_PER_HOUR = 3000.0  # what PyOcto may be asked to look into in vain
_MAX_PICKS_REQUIRED = 8


@dataclass(frozen=True)
class Proposal:
    source_km: np.ndarray
    picks: np.ndarray  # indices into the window


class _TableModel(pyocto.VelocityModel1D):
    """Our travel times in PyOcto's table format. Its own table maker needs Pyrocko.

    PyOcto reads the table from a file at every call. The file lives no longer than that, because systems
    clean out the old temporary files of a service that runs for months.
    """

    def __init__(self, region: Region, half_width_km: float, floor_km: float, cell_km: float) -> None:
        scales, ground_km = region.scales, region.ground_km
        width_km = 3 * half_width_km
        step_km = max(cell_km / 8, width_km / 1500)
        distances_km = np.arange(0.0, width_km + 2 * step_km, step_km)
        depths_km = np.arange(ground_km, floor_km + 2 * step_km, step_km)
        tables_s = [region.travel_times.grid_s(phase, ground_km, distances_km, depths_km) for phase in (0, 1)]
        self._content = struct.pack("iid", *tables_s[0].shape, step_km) + np.stack(tables_s).tobytes()
        vp_km_s, vs_km_s = (step_km / table_s[0, 1] for table_s in tables_s)
        super().__init__("", scales.tolerance_s, scales.reach_km, vp_km_s, vs_km_s)

    def to_cpp(self, stations: list) -> object:
        with tempfile.TemporaryDirectory(prefix="shakepick-") as folder:
            self.path = Path(folder, "travel-times")
            self.path.write_bytes(self._content)
            return super().to_cpp(stations)


class Associator:
    def __init__(self, region: Region, search: Search) -> None:
        self._region, self._cell_km = region, search.cell_km
        is_whole = search.depth_km == region.scales.max_depth_km
        floor_km = region.floor_km if is_whole else region.ground_km + search.depth_km
        self._height_km = floor_km - region.ground_km
        stations_km = region.network.stations_km
        self._low_km = stations_km[:, :2].min(axis=0) - search.margin_km - 0.5
        self._high_km = stations_km[:, :2].max(axis=0) + search.margin_km + 0.5
        half_width_km = float((self._high_km - self._low_km).max()) / 2
        self._model = _TableModel(region, half_width_km, floor_km, search.cell_km)
        east_km, north_km, depth_km = stations_km.T
        self._stations = pd.DataFrame(
            {
                "id": np.arange(len(stations_km)).astype(str),
                "x": east_km,
                "y": north_km,
                "z": depth_km - region.ground_km,  # PyOcto's table starts at the ground
            }
        )
        tree = KDTree(stations_km[:, :2])
        in_reach = tree.query_ball_point(stations_km[:, :2], region.scales.reach_km, return_length=True)
        self._share_in_reach = float(np.median(in_reach)) / len(stations_km)

    def picks_required(self, stray_picks_per_s: float) -> int:
        """The fewest picks that chance alone does not put into a search cell all the time."""
        cell_s = 2 * self._region.scales.tolerance_s + self._cell_km / 3.0
        expected = stray_picks_per_s * self._share_in_reach * cell_s
        volume_km3 = np.prod(self._high_km - self._low_km) * self._height_km
        cells_per_hour = volume_km3 / self._cell_km**3 * 3600 / cell_s
        count = self._region.settings.min_picks
        while (
            count < _MAX_PICKS_REQUIRED
            and cells_per_hour * pdtrc(count - 1, expected) > _CHANCE_CELLS_PER_HOUR
        ):
            count += 1
        return count

    def propose(self, window: Window, picks: np.ndarray, picks_required: int) -> list[Proposal]:
        region, scales, cell_km = self._region, self._region.scales, self._cell_km
        times_s = window.time_s[picks]
        last = picks_required - 1
        if len(picks) < picks_required or (times_s[last:] - times_s[:-last]).min() > region.reach_s:
            return []
        associator = pyocto.OctoAssociator(
            xlim=(self._low_km[0], self._high_km[0]),
            ylim=(self._low_km[1], self._high_km[1]),
            zlim=(0.0, self._height_km),
            velocity_model=self._model,
            time_before=region.reach_s,
            time_slicing=times_s[-1] - times_s[0] + region.reach_s + 1.0,  # one slice: no overlaps to undo
            min_node_size=cell_km,
            min_node_size_location=cell_km / 2,
            location_split_depth=5,
            location_split_return=3,
            pick_match_tolerance=scales.tolerance_s + cell_km / 5,
            min_interevent_time=0.0,
            refinement_iterations=1,
            n_picks=picks_required,
            n_p_picks=max(2, picks_required // 2),
            n_s_picks=0,  # a vertical sensor seldom gives an S
            n_p_and_s_picks=0,
            n_threads=1,
        )
        table = pd.DataFrame(
            {
                "station": window.station[picks].astype(str),
                "phase": np.array(PHASES)[window.phase[picks]],
                "time": times_s,
            }
        )
        events, assignments = associator.associate(
            table, self._stations.iloc[np.unique(window.station[picks])]
        )
        if events.empty:
            return []
        sources_km = events[["x", "y", "z"]].to_numpy() + np.array([0.0, 0.0, region.ground_km])
        owner, members = assignments["event_idx"].to_numpy(), assignments["pick_idx"].to_numpy()
        return [
            Proposal(source_km, np.sort(picks[members[owner == event]]))
            for event, source_km in zip(events["idx"], sources_km, strict=True)
        ]
