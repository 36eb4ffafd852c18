"""A tally's figures, as plain values that fit JSON and a card. None means that the data cannot say."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...models.card import PHASES
from .curves import curve
from .tally import WINDOW_CLASSES, Tally

PERCENTILES = (5, 10, 90, 95)
_EVERY_PICK = np.zeros(1)


def layout_scores(tally: Tally) -> dict[str, Any]:
    false_picks = sum(len(tally.phases[phase].on_noise) for phase in PHASES)
    noise_traces, earthquake_traces = tally.recordings.sum(axis=1).tolist()
    return {
        "earthquake_traces": earthquake_traces,
        "noise_traces": noise_traces,
        "noise_hours": rounded(tally.noise_s / 3600),
        "false_per_hour": _ratio(false_picks, tally.noise_s / 3600),
        "detection_accuracy": _ratio(np.trace(tally.recordings), tally.recordings.sum()),
        "top1_accuracy": _ratio(np.trace(tally.windows), tally.windows.sum()),
        "top1_by_class": {
            name: _ratio(tally.windows[row, row], tally.windows[row].sum())
            for row, name in enumerate(WINDOW_CLASSES)
        },
        **{phase: _phase_scores(tally, phase) for phase in tally.phases},
    }


def rounded(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None


def _ratio(part: float, whole: float) -> float | None:
    return rounded(part / whole) if whole else None


def _phase_scores(tally: Tally, phase: str) -> dict[str, Any]:
    point = curve(tally, phase, _EVERY_PICK)
    _, residuals_s, uncertainties_s = tally.phases[phase].hits.T
    count = len(residuals_s)
    percentiles_s = np.percentile(residuals_s, PERCENTILES) if count else [math.nan] * len(PERCENTILES)
    return {
        "labels": tally.phases[phase].label_count,
        "precision": rounded(point.precision[0]),
        "recall": rounded(point.recall[0]),
        "f1": rounded(point.f1[0]),
        "mean_s": _ratio(residuals_s.sum(), count),
        "std_s": rounded(residuals_s.std()) if count else None,
        "mae_s": _ratio(np.abs(residuals_s).sum(), count),
        "percentiles_s": dict(zip(map(str, PERCENTILES), map(rounded, percentiles_s), strict=True)),
        "uncertainty_coverage": _ratio(
            (np.abs(residuals_s) <= uncertainties_s).sum(), np.isfinite(uncertainties_s).sum()
        ),
    }
