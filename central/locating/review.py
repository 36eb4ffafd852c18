"""A second look, in order of time, at what won the picks: is it only the sequel of something else?

The competition goes by score, and a later phase may well score more than the first arrival before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .candidates import Candidate, Judge
from .misfit import TIME
from .rivalry import CODA_RATE_PER_S
from .sound import sound_score
from .travel_times import BOTH_PHASES
from .wavefronts import MAX_SLOWNESS_S_PER_KM, TELESEISMIC_S_PER_KM, Front

TELESEISMIC_WAKE_S = 1200.0  # how long later phases go on coming
_REGIONAL_WAKE_S = 300.0
_SAME_DIRECTION = np.cos(np.radians(35.0))
_LEAST_SLOWNESS_S_PER_KM = 0.016
_WAKE_MARGIN = 3.0
_ECHO_SHARE = 0.7
_ECHO_S = 10.0  # after the S wave
_CONVINCING_SCORE = 15.0
NOISE_SPAN_S = 120.0  # to each side
_NOISY_STRAYS = 1.5  # for each of its stations, in that span
_CLEAR_OF_NOISE = 8.0  # the score that leaves no doubt, against the rate of those strays


@dataclass(frozen=True)
class Winner:
    source: Candidate | Front
    score: float
    doubts: tuple[str, ...] = ()  # caveats that its fit alone does not show


@dataclass(frozen=True)
class _Wake:
    """The time after the first wave from a far source."""

    start_s: float
    length_s: float
    heading: np.ndarray  # a unit vector, east and north

    def strength(self, time_s: float) -> float:
        """1 at first, and then falling."""
        age = (time_s - self.start_s) / self.length_s
        return float(np.exp(-10 * age) + 0.1 * np.exp(-age)) if 0 < age < 1 else 0.0


def reviewed(judge: Judge, winners: Sequence[Winner], closed: Sequence[Candidate | Front]) -> list[Winner]:
    """The winners that stand. `closed` are the known sources that were not open to change."""
    stray = judge.free.copy()
    sources, kept = list(closed), []
    wakes = [wake for source in sources if (wake := _wake_of(judge, source))]
    for winner in sorted(winners, key=lambda each: each.source.picks[0]):
        source = winner.source
        if isinstance(source, Front) and _is_simultaneous(source):
            continue
        is_sequel = any(_lies_in_wake(judge, winner, wake) for wake in wakes) or any(
            _is_echo(judge, winner, each) for each in sources if isinstance(each, Candidate)
        )
        is_amid_noise = not is_sequel and _is_amid_noise(judge, winner, stray)
        if is_sequel or (is_amid_noise and _is_noise(judge, winner, stray)):
            continue
        kept.append(replace(winner, doubts=winner.doubts + ("amid_noise",) * is_amid_noise))
        sources.append(source)
        if wake := _wake_of(judge, source):
            wakes.append(wake)
    return kept


def _is_simultaneous(front: Front) -> bool:
    """Lightning, a power cut or the seam between two files is picked everywhere at once."""
    return (
        max(front.slowness_s_per_km, 1.5 * float(np.sqrt(front.covariance[1, 1]))) < _LEAST_SLOWNESS_S_PER_KM
    )


def _wake_of(judge: Judge, source: Candidate | Front) -> _Wake | None:
    start_s = judge.window.time_s[source.picks[0]]
    if isinstance(source, Front):
        is_teleseism = source.slowness_s_per_km < TELESEISMIC_S_PER_KM
        length_s, way = TELESEISMIC_WAKE_S if is_teleseism else _REGIONAL_WAKE_S, source.model[1:3]
    elif judge.region.is_remote(source.fit.model):
        travel_s = start_s - source.fit.model[TIME]
        length_s, way = 30.0 + 3 * travel_s, -source.fit.model[:2]
    else:
        return None
    return _Wake(start_s, length_s, way / (np.hypot(*way) + 1e-12))


def _lies_in_wake(judge: Judge, winner: Winner, wake: _Wake) -> bool:
    """Whether the far source's coda, or one of its later phases, explains the picks as well."""
    source, picks = winner.source, winner.source.picks
    strength = wake.strength(judge.window.time_s[picks[0]])
    if not strength:
        return False
    if isinstance(source, Front):
        is_on_course = source.model[1:3] @ wake.heading > _SAME_DIRECTION * source.slowness_s_per_km
        if is_on_course or strength > 0.5:
            return True
    rates_per_s = judge.background.rate_per_s[picks]
    as_coda = np.log1p(strength * CODA_RATE_PER_S / rates_per_s).sum()
    if winner.score - as_coda < judge.region.settings.min_score + _WAKE_MARGIN * min(2 * strength, 1.0):
        return True
    if isinstance(source, Front):
        return False
    # A later phase is picked as P at one station and as S at the next, and may be as slow as a surface wave.
    most_s_per_km = MAX_SLOWNESS_S_PER_KM * (1 if wake.length_s == TELESEISMIC_WAKE_S else 2)
    kind = np.array([[0.0, most_s_per_km, 86400 * strength / 60, 1000.0]])
    _, firsts = np.unique(judge.window.station[picks], return_index=True)
    later = judge.fronts.fit(np.sort(picks[firsts]), kinds=kind)
    seconds_as_coda = np.log1p(strength * CODA_RATE_PER_S / np.delete(rates_per_s, firsts)).sum()
    return judge.fronts.score(later) + seconds_as_coda + _WAKE_MARGIN > winner.score


def _is_echo(judge: Judge, winner: Winner, parent: Candidate) -> bool:
    """Whether these are second P picks in an event's waves: reflections, Pg, or its S taken for P."""
    source, window, model = winner.source, judge.window, parent.fit.model
    picks = source.picks
    age_s = window.time_s[picks[0]] - window.time_s[parent.picks[-1]]
    if age_s > judge.region.crossing_s + 10 * _ECHO_S or (
        isinstance(source, Candidate) and source.site_count(1) >= 2
    ):
        return False
    picks = picks[window.phase[picks] == 0]
    if 2 * parent.site_count(0) < len(set(window.site[picks])):
        return False
    p_s, s_s = parent.fit.travel_s(window.station[picks], BOTH_PHASES)
    lags_s = window.time_s[picks] - model[TIME] - p_s
    if np.mean((lags_s > 0) & (lags_s < 1.3 * s_s - p_s + _ECHO_S)) < _ECHO_SHARE:
        return False
    if winner.score < _CONVINCING_SCORE:
        return True
    # An echo follows the first wave's pattern, at its speed or a lower one. Another earthquake has its own.
    misses_s = lags_s - np.linspace(0.0, 1.0, 21)[:, None] * (s_s - p_s)
    misses_s = np.abs(misses_s - np.median(misses_s, axis=1, keepdims=True))
    return bool((misses_s < judge.region.scales.tolerance_s).mean(axis=1).max() >= _ECHO_SHARE)


def _is_amid_noise(judge: Judge, winner: Winner, stray: np.ndarray) -> bool:
    """Whether its stations are in a burst of stray picks, against which its score would leave doubt."""
    window, picks = judge.window, winner.source.picks
    time_s = window.time_s[picks[0]]
    after_s = 0.0 if isinstance(winner.source, Front) else NOISE_SPAN_S  # what follows a front is its coda
    near = window.between(time_s - NOISE_SPAN_S, time_s + after_s)
    counts = np.bincount(window.station[near[stray[near]]], minlength=window.station[picks].max() + 1)
    counts = counts[window.station[picks]]
    if counts.mean() < _NOISY_STRAYS:
        return False
    span_s = max(window.time_s[near[-1]] - window.time_s[near[0]], NOISE_SPAN_S / 2)
    excess = np.maximum(counts / span_s / judge.background.rate_per_s[picks], 1.0)
    return bool(winner.score - np.log(excess).sum() < _CLEAR_OF_NOISE)


def _is_noise(judge: Judge, winner: Winner, stray: np.ndarray) -> bool:
    """A distant arrival has no caveats, so a doubtful one goes. An event goes if sound explains it better."""
    source = winner.source
    if isinstance(source, Front):
        return True
    return source.site_count(1) <= source.site_count(0) and sound_score(judge, source.picks, stray) > max(
        winner.score, 0.0
    )
