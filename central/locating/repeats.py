"""Proposes events at the places of recent ones. In a swarm, the grid's wide cells mix up their picks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .misfit import STRETCH
from .region import Region
from .window import Window

_MAX_PLACES = 8


class Template(NamedTuple):
    """An event that is located well enough to look for more at its place."""

    model: np.ndarray
    scatter: float = 1.0


def repeats(
    region: Region, window: Window, picks: np.ndarray, models: Sequence[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sources, each with a group of `picks` that point to one origin time there. The best model is first."""
    apart_km = region.scales.searches[0].cell_km / 3
    places: list[np.ndarray] = []
    for model in models:
        if len(places) < _MAX_PLACES and all(math.dist(model[:2], other[:2]) > apart_km for other in places):
            places.append(model)
    station, phase = window.station[picks], window.phase[picks]
    for model in places:
        travel_s = region.travel_times.times_s(model[:3], station, phase)
        origins_s = window.time_s[picks] - travel_s * (1 + model[STRETCH + phase])
        in_reach = np.flatnonzero(travel_s < region.reach_s)
        order = in_reach[origins_s[in_reach].argsort()]
        ends = origins_s[order].searchsorted(origins_s[order] + 1.5 * region.scales.tolerance_s)
        sizes = ends - np.arange(len(order))
        firsts = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= region.settings.min_picks)]
        used: set[int] = set()
        for group in map(range, firsts.tolist(), ends[firsts].tolist()):
            if used.isdisjoint(group):
                used.update(group)
                yield model[:3], np.sort(picks[order[group.start : group.stop]])
