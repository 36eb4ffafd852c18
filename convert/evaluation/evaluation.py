"""A model's scores and curves on one split of a data set."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.card import LAYOUTS
from ...models.loader import Model
from ..datasets.dataset import Dataset
from .curves import curve, thresholds_within
from .scores import layout_scores, rounded
from .tally import HIT_S, Tally
from .trial import choose_rows, run_trial, survey_thresholds

REPORT_FORMAT_VERSION = 1
RESIDUAL_EDGES_S = np.linspace(-HIT_S, HIT_S, 51)
_log = logging.getLogger(__name__)


def evaluate(
    model: Model,
    dataset: Dataset,
    split: str = "dev",
    thresholds: Mapping[str, float] | None = None,
    max_traces: int | None = None,
) -> dict[str, Any]:
    """The report that `--format json` prints. `thresholds` overrides the card's in both layouts."""
    rows = choose_rows(dataset, split, max_traces)
    used = {layout: {**model.card.thresholds[layout], **(thresholds or {})} for layout in LAYOUTS}
    tallies = run_trial(model, dataset, rows, used, "scoring")
    survey = run_trial(model, dataset, rows, survey_thresholds(model.card), "trying every threshold")
    if left_out := len(rows) - tallies["vertical"].recordings.sum():
        _log.warning("%d traces have no vertical component and are left out", left_out)
    if dataset.prefiltered_windows:
        _log.warning("these are 4 s windows: a scan of continuous noise will make more false picks per hour")
    return {
        "format_version": REPORT_FORMAT_VERSION,
        "model": model.card.name,
        "dataset": dataset.name,
        "split": split,
        "residual_edges_s": RESIDUAL_EDGES_S.round(4).tolist(),
        "layouts": {
            layout: _layout_report(tally, survey[layout], used[layout]) for layout, tally in tallies.items()
        },
    }


def _layout_report(tally: Tally, survey: Tally, thresholds: Mapping[str, float]) -> dict[str, Any]:
    report = layout_scores(tally)
    curve_thresholds = thresholds_within(survey)
    report["curve_thresholds"] = curve_thresholds.tolist()
    for phase, counts in tally.phases.items():
        report[phase].update(
            threshold=thresholds[phase[0]],
            residual_histogram=np.histogram(counts.hits[:, 1], RESIDUAL_EDGES_S)[0].tolist(),
            curve={
                name: list(map(rounded, values))
                for name, values in curve(survey, phase, curve_thresholds)._asdict().items()
            },
        )
    return report
