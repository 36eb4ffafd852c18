"""An evaluation's report as a figure: a row of four plots for each layout."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...edge.scanning.plot import PHASE_COLOURS, plain_text
from .table import LAYOUT_TITLES, phases_in

_STYLE_BY_BRANCH = {"": "-", "n": "--", "g": ":"}
_THRESHOLD_TICKS = (0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)


def save_plots(report: Mapping[str, Any], path: Path) -> None:
    layouts = report["layouts"]
    figure = Figure(figsize=(15, 0.4 + 3.7 * len(layouts)), layout="constrained")
    title = f"{report['model']} on {report['dataset']}, split {report['split']}"
    figure.suptitle(f"{plain_text(title)} (dots mark the thresholds in use)")
    rows = figure.subplots(len(layouts), 4, squeeze=False)
    for row, (layout, scores) in zip(rows, layouts.items(), strict=True):
        for phase in phases_in(scores):
            _draw_phase(row, phase, scores[phase], scores["curve_thresholds"], report["residual_edges_s"])
        _label(row, LAYOUT_TITLES[layout], scores)
    figure.savefig(path, dpi=100)


def _draw_phase(
    row: Any, phase: str, scores: Mapping[str, Any], grid: list[float], edges_s: list[float]
) -> None:
    precision_recall, f1, false_picks, residuals = row
    style = {"color": PHASE_COLOURS[phase[0]], "linestyle": _STYLE_BY_BRANCH[phase[1:]], "label": phase}
    dot = {"color": style["color"], "marker": "o"}
    curve = {name: np.array(values, float) for name, values in scores["curve"].items()}
    # Beyond the most probable pick there is nothing to see.
    thresholds = np.where(np.isnan(curve["precision"]), np.nan, grid)
    precision_recall.plot(curve["recall"], curve["precision"], **style)
    f1.plot(thresholds, curve["f1"], **style)
    false_picks.plot(thresholds, curve["false_per_hour"], **style)
    if scores["precision"] is not None and scores["labels"]:
        precision_recall.plot(scores["recall"], scores["precision"], **dot)
        f1.plot(min(scores["threshold"], grid[-1]), scores["f1"], **dot)
    residuals.stairs(scores["residual_histogram"], edges_s, linewidth=1.5, **style)


def _label(row: Any, layout_title: str, scores: Mapping[str, Any]) -> None:
    precision_recall, f1, false_picks, residuals = row
    for axes in (f1, false_picks):
        axes.set_xscale("logit")
        limits = axes.get_xlim()
        axes.set_xticks(_THRESHOLD_TICKS, [f"{tick:g}" for tick in _THRESHOLD_TICKS], rotation=30)
        axes.set(xlim=limits, xlabel="threshold")
        axes.minorticks_off()
    precision_recall.set(xlim=(0, 1.02), ylim=(0, 1.02), xlabel="recall", ylabel="precision")
    precision_recall.set_title(layout_title, loc="left", fontweight="bold")
    precision_recall.legend(loc="lower left")
    f1.set(ylim=(0, 1.02), ylabel="F1")
    false_picks.set_yscale("symlog", linthresh=1)
    false_picks.set(ylim=(0, None), ylabel=f"false picks per hour ({scores['noise_hours']:.2f} h of noise)")
    residuals.set(xlabel="pick minus label (s)", ylabel="hits")
    for axes in row:
        axes.grid(alpha=0.3)
