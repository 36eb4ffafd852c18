"""Thresholds that hold a site to a chosen number of picks per hour.

Both phases move from the card's thresholds by the same step in log odds, which keeps their balance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, Mapping, Sequence

from ...models.card import PHASES, Card
from ...models.loader import Model
from ..errors import StationError
from ..pick import Pick
from .scanner import scan_sites
from .task import Outcome, Task, card_thresholds

# Far below its card's thresholds a model's picks are guesses, however few there are.
_LOWEST_STEP = -1.5
# Its threshold is also its trigger, which noise would pull all the time.
_LOWEST_STA_LTA_STEP = -0.3
_HIGHEST_STEP = 20.0
_STEP_RESOLUTION = 0.01
_CLOSE_ENOUGH = 0.8  # of the allowed picks
_HIGHEST_THRESHOLD = 0.999999


@dataclass(frozen=True)
class Calibration:
    thresholds: Mapping[str, float]
    card_thresholds: Mapping[str, float]
    recorded_hours: float
    pick_count: int  # at `thresholds`
    card_pick_count: int
    is_lowest: bool  # the rate would allow lower thresholds than are offered


def survey_task(task: Task, card: Card) -> Task:
    """The task at thresholds low enough to give every pick that `calibrate` may have to count."""
    lowest = {phase: min(layout[phase] for layout in card.thresholds.values()) for phase in PHASES}
    return _with_thresholds(task, _stepped(lowest, _lowest_step(card)))


def calibrate(task: Task, survey: Outcome, model: Model, picks_per_hour: float, jobs: int) -> Calibration:
    """`survey` is the outcome of `survey_task`."""
    card = model.card
    base = card_thresholds(card, survey.channels)
    hours = survey.recorded_s / 3600
    allowed = math.floor(picks_per_hour * hours + 1e-9)
    lowest = _lowest_step(card)

    def scanned_count(step: float) -> int:
        (outcome,) = scan_sites([_with_thresholds(task, _stepped(base, step))], model, jobs)
        return len(outcome.picks)

    guess = lowest
    while guess < _HIGHEST_STEP and _count(survey.picks, _stepped(base, guess)) > allowed:
        guess += _STEP_RESOLUTION
    step, count = _settle(scanned_count, allowed, lowest, guess)
    if count > allowed:
        raise StationError(
            f"no threshold holds it to {picks_per_hour:g} picks per hour, as {card.name} is certain of "
            f"{count} picks in {hours:.2f} hours: allow more, or give recordings with fewer earthquakes"
        )
    return Calibration(_stepped(base, step), base, hours, count, _count(survey.picks, base), step == lowest)


def _settle(
    scanned_count: Callable[[float], int], allowed: int, lowest: float, guess: float
) -> tuple[float, int]:
    """A step and its count. One pick can hide or allow another, so only a scan can confirm the guess."""
    too_low, step, stride = lowest, guess, _STEP_RESOLUTION
    count = scanned_count(step)
    while count > allowed and step < _HIGHEST_STEP:
        too_low, step, stride = step, step + stride, 4 * stride
        count = scanned_count(step)
    while count < math.floor(_CLOSE_ENOUGH * allowed) and step - too_low > _STEP_RESOLUTION:
        middle = (too_low + step) / 2
        middle_count = scanned_count(middle)
        if middle_count > allowed:
            too_low = middle
        else:
            step, count = middle, middle_count
    return step, count


def _lowest_step(card: Card) -> float:
    return _LOWEST_STA_LTA_STEP if card.kind == "sta-lta" else _LOWEST_STEP


def _with_thresholds(task: Task, thresholds: Mapping[str, float]) -> Task:
    return replace(task, settings=replace(task.settings, thresholds=thresholds))


def _count(picks: Sequence[Pick], thresholds: Mapping[str, float]) -> int:
    return sum(pick.probability is None or pick.probability >= thresholds[pick.phase] for pick in picks)


def _stepped(thresholds: Mapping[str, float], step: float) -> dict[str, float]:
    stepped = {}
    for phase, threshold in thresholds.items():
        threshold = min(threshold, _HIGHEST_THRESHOLD)
        odds = threshold / (1 - threshold) * math.exp(step)
        # Rounded as it is printed: to three digits of its distance from 0 or 1.
        decimals = 2 + math.ceil(math.log10(1 + max(odds, 1 / odds)))
        stepped[phase] = min(round(odds / (1 + odds), decimals), _HIGHEST_THRESHOLD)
    return stepped
