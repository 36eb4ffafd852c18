"""What a user may set, and the scales that follow from the size of the network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .network import Network

MIN_PICKS = 4  # as many as a hypocentre has unknowns
_NEIGHBOURS = 24  # an event is first looked for among about this many sites


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the locator."""

    min_picks: int = MIN_PICKS
    min_score: float = 0.0
    margin_km: float | None = None
    max_depth_km: float | None = None
    corrects_delays: bool = True


@dataclass(frozen=True)
class Search:
    """A box round the stations, and the size of a cell in which events count as being at one place."""

    margin_km: float
    depth_km: float  # below the ground
    cell_km: float


@dataclass(frozen=True)
class Scales:
    neighbourhood_km: float  # the width of a small network; in a large one, that of a group of neighbours
    margin_km: float  # how far outside the network events are looked for
    max_depth_km: float
    reach_km: float  # the farthest station that helps to find an event; all help to locate it
    searches: tuple[Search, ...]  # one, of the whole region
    tolerance_s: float  # how far from its predicted time a pick may lie before its event is fitted
    site_error_s: float  # the usual delay or advance of a P wave by the ground under a station
    usual_depth_km: float  # below the ground: where an event goes if its picks say nothing of depth


def scales_for(network: Network, settings: Settings) -> Scales:
    sites_km = network.sites_km[:, :2]
    is_large = len(sites_km) > 2 * _NEIGHBOURS
    neighbourhood_km = max(2 * network.radius_km, 0.001)  # a lone station has no radius
    if is_large:
        distances_km, _ = KDTree(sites_km).query(sites_km, k=[_NEIGHBOURS])
        neighbourhood_km = min(neighbourhood_km, 2 * float(np.percentile(distances_km, 90)))

    margin_km = settings.margin_km
    if margin_km is None:
        margin_km = _clip(0.5 * neighbourhood_km, 20.0 if is_large else 50.0, 200.0)
    max_depth_km = settings.max_depth_km
    if max_depth_km is None:
        max_depth_km = _clip(0.6 * neighbourhood_km, 30.0, 200.0)
    return Scales(
        neighbourhood_km=neighbourhood_km,
        margin_km=margin_km,
        max_depth_km=max_depth_km,
        reach_km=margin_km + (0.25 if is_large else 1.0) * neighbourhood_km,
        searches=(Search(margin_km, max_depth_km, _clip(0.1 * neighbourhood_km, 1.5, 25.0)),),
        tolerance_s=_clip(0.25 + 0.007 * neighbourhood_km, 0.25, 2.0),
        site_error_s=_clip(0.02 + 0.001 * neighbourhood_km, 0.02, 0.15),
        usual_depth_km=min(_clip(0.25 * neighbourhood_km, 3.0, 10.0), max_depth_km / 2),
    )


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
