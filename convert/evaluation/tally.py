"""Matches picks to labels, trace by trace, and keeps only the numbers that scores are made of."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

HIT_S = 0.5
# From this far on, onsets are emergent and their labels rougher.
REGIONAL_KM, REGIONAL_HIT_S = 100.0, 1.0
WINDOW_CLASSES = ("P", "S", "noise")
_MARGIN_S, _LONE_LABEL_CODA_S = 2.0, 10.0


def _numbers() -> array[float]:
    return array("d")


def _hit_s(is_regional: bool) -> float:
    return REGIONAL_HIT_S if is_regional else HIT_S


class TracePick(NamedTuple):
    phase: str
    time_s: float  # from the trace's start
    probability: float
    uncertainty_s: float | None = None
    branch: str | None = None


@dataclass
class PhaseTally:
    label_count: int = 0
    # The probabilities of: every pick that is scored, each label's most probable hit, picks on noise.
    scored: array[float] = field(default_factory=_numbers)
    found: array[float] = field(default_factory=_numbers)
    on_noise: array[float] = field(default_factory=_numbers)
    # For each label's nearest hit: probability, pick minus label in seconds, uncertainty or NaN.
    _hits: array[float] = field(default_factory=_numbers)

    _hit_is_regional: array[float] = field(default_factory=_numbers)

    @property
    def hit_is_regional(self) -> np.ndarray:
        return np.array(self._hit_is_regional, bool)

    @property
    def hits(self) -> np.ndarray:
        return np.array(self._hits).reshape(-1, 3)

    def add_label(self, label_s: float, picks: Sequence[TracePick], is_regional: bool = False) -> None:
        self.label_count += 1
        self.scored.extend(pick.probability for pick in picks)
        near = [pick for pick in picks if abs(pick.time_s - label_s) <= _hit_s(is_regional)]
        if near:
            self.found.append(max(pick.probability for pick in near))
            hit = min(near, key=lambda pick: abs(pick.time_s - label_s))
            uncertainty_s = np.nan if hit.uncertainty_s is None else hit.uncertainty_s
            self._hits.extend((hit.probability, hit.time_s - label_s, uncertainty_s))
            self._hit_is_regional.append(is_regional)


class Tally:
    """Of one layout: three components, or the vertical alone."""

    def __init__(
        self, phases: Sequence[str], lowest_threshold: float = 0.0, labelled_only: bool = False
    ) -> None:
        self._labelled_only = labelled_only
        self.lowest_threshold = lowest_threshold  # nothing is known of the picks below it
        self.phases = {phase: PhaseTally() for phase in phases}
        self.noise_s = 0.0
        self.recordings = np.zeros((2, 2), int)  # [is an earthquake, has a pick]
        self.windows = np.zeros((3, 3), int)  # [labelled class, given class]

    def add_trace(
        self,
        arrivals_s: Mapping[str, float],
        is_noise: bool,
        duration_s: float,
        picks: Sequence[TracePick],
        is_regional: bool = False,
    ) -> None:
        """A phase that the trace does not label is not scored: it may well be there."""
        self._add_recording(is_noise, duration_s, picks)
        hit_s = _hit_s(is_regional)
        if self._labelled_only and arrivals_s:
            picks = _during_earthquake(picks, arrivals_s)
        for phase, tally in self.phases.items():
            if phase not in arrivals_s:
                continue
            # A right pick of Pg is no false P where Pn came first.
            others_s = [
                time_s
                for name, time_s in arrivals_s.items()
                if name.startswith(phase) and abs(time_s - arrivals_s[phase]) > hit_s
            ]
            scored = [
                pick
                for pick in _of_phase(picks, phase)
                if abs(pick.time_s - arrivals_s[phase]) <= hit_s
                or all(abs(pick.time_s - other_s) > hit_s for other_s in others_s)
            ]
            tally.add_label(arrivals_s[phase], scored, is_regional)

    def add_classified_window(self, label: str, duration_s: float, picks: Sequence[TracePick]) -> None:
        """A window has one class, so a pick of any other is false. Its picks have no time to score."""
        self._add_recording(label == "noise", duration_s, picks)
        for phase, tally in self.phases.items():
            probabilities = [pick.probability for pick in _of_phase(picks, phase)]
            tally.scored.extend(probabilities)
            if phase == label:
                tally.label_count += 1
                tally.found.extend(probabilities)

    def add_top_class(self, label: str, given: str) -> None:
        self.windows[WINDOW_CLASSES.index(label), WINDOW_CLASSES.index(given)] += 1

    def with_phase(self, phase: str, other: Tally) -> Tally:
        """A copy that takes a phase and its branches from `other`."""
        mixed = copy(self)
        mixed.phases = {name: (other if name[0] == phase else self).phases[name] for name in self.phases}
        return mixed

    def _add_recording(self, is_noise: bool, duration_s: float, picks: Sequence[TracePick]) -> None:
        self.recordings[int(not is_noise), int(bool(picks))] += 1
        if is_noise:
            self.noise_s += duration_s
            for phase, tally in self.phases.items():
                tally.on_noise.extend(pick.probability for pick in _of_phase(picks, phase))


def _during_earthquake(picks: Sequence[TracePick], arrivals_s: Mapping[str, float]) -> list[TracePick]:
    """Other picks are mostly of small earthquakes that nobody labelled."""
    first_s, last_s = min(arrivals_s.values()), max(arrivals_s.values())
    coda_s = max(last_s - first_s, _MARGIN_S) if last_s > first_s else _LONE_LABEL_CODA_S
    return [pick for pick in picks if first_s - _MARGIN_S <= pick.time_s <= last_s + coda_s]


def _of_phase(picks: Sequence[TracePick], phase: str) -> list[TracePick]:
    return [pick for pick in picks if phase in (pick.phase, pick.branch)]
