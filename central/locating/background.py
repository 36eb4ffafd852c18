"""How often each station picks when there is nothing to locate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..event import Origin
from .network import Network
from .travel_times import PHASES
from .window import Window

_LEAST_RATE_PER_S = 2 / 3600
_PRIOR_PICKS = 1.5  # the network's mean rate counts as much as this many of a station's own picks
_SHORTEST_WATCH_S = 120.0
_SILENCE_S = 600.0  # a station unheard for several times this long is probably not running


@dataclass(frozen=True)
class History:
    """The time before a window."""

    start_ns: int | None = None  # of its first pick
    # By station id and phase: the picks that are in no event. Every station that picked has an entry.
    stray_counts: Mapping[tuple[str, str], int] = field(default_factory=dict)
    origins: Sequence[Origin] = ()  # of the last few hours, the latest first


class Background:
    def __init__(self, network: Network, window: Window, stray: np.ndarray, history: History) -> None:
        """`stray` marks the window's picks that belong to no event."""
        counts = np.zeros((len(network.stations_km), len(PHASES)))
        heard = np.zeros(len(counts), dtype=bool)
        for (station_id, phase), count in history.stray_counts.items():
            station = network.index_by_id.get(station_id)
            if station is not None:
                counts[station, PHASES.index(phase)] += count
                heard[station] = True
        np.add.at(counts, (window.station[stray], window.phase[stray]), 1)
        heard[window.station] = True

        start_s = 0.0 if history.start_ns is None else min(window.seconds(history.start_ns), 0.0)
        watched_s = max(window.time_s[-1] - start_s, _SHORTEST_WATCH_S)
        self.total_rate_per_s = float(counts.sum()) / watched_s
        running = np.where(heard, 1.0, 0.7 * np.exp(-watched_s / _SILENCE_S))
        mean_rates = np.maximum(counts.sum(axis=0) / (running.sum() * watched_s), _LEAST_RATE_PER_S)
        rates = (counts + _PRIOR_PICKS) / (watched_s + _PRIOR_PICKS / mean_rates)
        # For each pick, the rate of such picks. The coda of each event that is accepted adds to it.
        self.rate_per_s = rates[window.station, window.phase]
        # For each site, the chance that it is running: only then does its silence speak against an event.
        self.running = np.zeros(len(network.sites_km))
        np.maximum.at(self.running, network.site, running)
