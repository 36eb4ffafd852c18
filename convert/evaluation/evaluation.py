"""A model's scores and curves on one split of a data set."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.card import Card
from .curves import curve, thresholds_within
from .scores import layout_scores, rounded
from .tally import HIT_S, Tally
from .trial import Trial

REPORT_FORMAT_VERSION = 1
RESIDUAL_EDGES_S = np.linspace(-HIT_S, HIT_S, 51)
_log = logging.getLogger(__name__)


def evaluate(trial: Trial, card: Card) -> dict[str, Any]:
    """The report that `--format json` prints, at the thresholds and uncertainties of `card`."""
    dataset, survey, tallies = trial.dataset, trial.survey(card.thresholds), trial.tallies(card)
    if left_out := len(trial.rows) - tallies["vertical"].recordings.sum():
        _log.warning("%d traces have no vertical component and are left out", left_out)
    if dataset.prefiltered_windows:
        _log.warning("these are 4 s windows: a scan of continuous noise will make more false picks per hour")
    return {
        "format_version": REPORT_FORMAT_VERSION,
        "model": card.name,
        "dataset": dataset.name,
        "split": trial.split,
        "residual_edges_s": RESIDUAL_EDGES_S.round(4).tolist(),
        "layouts": {
            layout: _layout_report(tally, survey[layout], card.thresholds[layout])
            for layout, tally in tallies.items()
        },
    }


def _layout_report(tally: Tally, survey: Tally, thresholds: Mapping[str, float]) -> dict[str, Any]:
    report = layout_scores(tally)
    curve_thresholds = thresholds_within(survey)
    report["curve_thresholds"] = curve_thresholds.tolist()
    for phase, counts in tally.phases.items():
        report[phase].update(
            threshold=thresholds[phase[0]],
            residual_histogram=np.histogram(counts.hits[:, 1].clip(-HIT_S, HIT_S), RESIDUAL_EDGES_S)[
                0
            ].tolist(),
            curve={
                name: list(map(rounded, values))
                for name, values in curve(survey, phase, curve_thresholds)._asdict().items()
            },
        )
    return report
