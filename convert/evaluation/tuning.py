"""Sets a card's thresholds, uncertainties and scores from the dev split."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...models.card import PHASES, Card
from .curves import LOG_ODDS_STEP, curve, thresholds_within
from .scores import layout_scores
from .tally import Tally
from .trial import Tallies, Thresholds, Trial
from .uncertainty import fit_uncertainty, fit_uncertainty_by_spread

_F1_SMOOTHING_LOG_ODDS = 0.35
_FALSE_SMOOTHING_LOG_ODDS = 0.15
_MAX_TRIES = 4
_log = logging.getLogger(__name__)


def fitted_card(trial: Trial, max_false_per_hour: float) -> Card:
    """The card with the thresholds and uncertainties that a survey suggests, not yet tried."""
    rough = trial.rough_survey()
    for layout, tally in rough.items():
        if not tally.noise_s:
            _log.warning("the dev split has no noise for the layout %r: false picks are not capped", layout)
    caps = dict.fromkeys(rough, max_false_per_hour)
    survey = trial.survey(_thresholds(trial.card, rough, caps))
    thresholds = _thresholds(trial.card, survey, caps)
    uncertainty_s = {**trial.card.uncertainty_s, **_uncertainties(trial.card, survey, thresholds)}
    return replace(trial.card, thresholds=thresholds, uncertainty_s=uncertainty_s)


def tune_card(trial: Trial, max_false_per_hour: float) -> Card:
    """The model's card with the best F1 that the cap allows. What the data cannot say stays as it was."""
    card = fitted_card(trial, max_false_per_hour)
    survey = trial.survey(card.thresholds)
    caps = dict.fromkeys(survey, max_false_per_hour)
    for _ in range(_MAX_TRIES):
        card = replace(card, thresholds=_thresholds(trial.card, survey, caps))
        # One pick can hide or allow another, so the scores come from a run with the new card itself.
        scores = {layout: layout_scores(tally) for layout, tally in trial.tallies(card).items()}
        excess = {layout: (scores[layout]["false_per_hour"] or 0) - max_false_per_hour for layout in scores}
        if max(excess.values()) <= 0:
            break
        caps = {layout: max(cap - max(excess[layout], 0), 0) for layout, cap in caps.items()}
    else:
        _log.warning(
            "found no thresholds that hold %s to %g false picks per hour", card.name, max_false_per_hour
        )
    return scored_card(trial, card, max_false_per_hour)


def scored_card(trial: Trial, card: Card, max_false_per_hour: float) -> Card:
    """The card with a record of how it does in a trial on the dev split."""
    scores = {layout: layout_scores(tally) for layout, tally in trial.tallies(card).items()}
    record = {"dataset": trial.dataset.name, "max_false_per_hour": max_false_per_hour, **scores}
    return replace(card, scores={**card.scores, "dev": record})


def _thresholds(card: Card, survey: Tallies, caps: Mapping[str, float]) -> dict[str, dict[str, float]]:
    return {
        layout: best_thresholds(survey[layout], present, caps[layout]) if layout in survey else present
        for layout, present in card.thresholds.items()
    }


def best_thresholds(
    tally: Tally, present: Mapping[str, float], max_false_per_hour: float
) -> dict[str, float]:
    """The pair with the best sum of smoothed F1. P and S share the cap."""
    candidates, gains, costs = [], [], []
    for phase in PHASES:
        is_labelled = tally.phases[phase].label_count > 0
        candidates.append(thresholds_within(tally) if is_labelled else np.array([present[phase]]))
        points = curve(tally, phase, candidates[-1])
        gains.append(_smoothed(np.nan_to_num(points.f1), _F1_SMOOTHING_LOG_ODDS))
        # The smoothed rate keeps a threshold from resting just above a false pick of this small sample.
        false_per_hour = np.nan_to_num(points.false_per_hour)
        costs.append(np.maximum(false_per_hour, _smoothed(false_per_hour, _FALSE_SMOOTHING_LOG_ODDS)))
    gain, cost = np.add.outer(*gains), np.add.outer(*costs)
    allowed = cost <= max(max_false_per_hour, cost.min()) + 1e-9
    best = np.where(allowed, gain, -math.inf)
    # Where a plateau is best, as on easy data, its middle is the safest.
    plateau = np.argwhere(best >= best.max() - 1e-9)
    chosen = plateau[np.abs(plateau - plateau.mean(axis=0)).sum(axis=1).argmin()]
    return {phase: float(values[at]) for phase, values, at in zip(PHASES, candidates, chosen, strict=True)}


def _smoothed(values: np.ndarray, width_log_odds: float) -> np.ndarray:
    width = width_log_odds / LOG_ODDS_STEP
    reach = round(3 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.convolve(np.pad(values, reach, mode="edge"), weights / weights.sum(), mode="valid")


def _uncertainties(card: Card, survey: Tallies, thresholds: Thresholds) -> dict[str, list[list[float]]]:
    tables = {}
    for phase in PHASES:
        kept = []
        for layout, tally in survey.items():
            hits = np.column_stack([tally.phases[phase].hits, tally.phases[phase].hit_is_regional])
            kept.append(hits[hits[:, 0] >= thresholds[layout][phase]])
        probabilities, residuals_s, spreads_s, is_regional = np.vstack(kept).T
        if card.area_reach_s:
            table = fit_uncertainty_by_spread(spreads_s, residuals_s, is_regional > 0)
        else:
            table = fit_uncertainty(probabilities, residuals_s)
        if table:
            tables[phase] = table
    return tables
