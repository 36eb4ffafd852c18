"""An evaluation's report as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..datasets.dataset import ARRIVAL_NAMES
from .scores import PERCENTILES

LAYOUT_TITLES = {"three": "three components", "vertical": "vertical only"}
_HEADINGS = {
    "labels": "labels",
    "threshold": "threshold",
    "precision": "precision",
    "recall": "recall",
    "f1": "F1",
    "mae_s": "MAE s",
    "mean_s": "mean s",
    "std_s": "std s",
    **{str(percent): f"{percent}% s" for percent in PERCENTILES},
    "uncertainty_coverage": "coverage",
}


def format_table(report: Mapping[str, Any]) -> str:
    lines = [f"{report['model']} on {report['dataset']}, split {report['split']}"]
    for layout, scores in report["layouts"].items():
        lines += ["", *_layout_lines(LAYOUT_TITLES[layout], scores)]
    return "\n".join(lines)


def phases_in(scores: Mapping[str, Any]) -> list[str]:
    return [phase for phase in ARRIVAL_NAMES if phase in scores]


def _layout_lines(title: str, scores: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{title}: {scores['earthquake_traces']} earthquake traces, "
        f"{scores['noise_traces']} noise traces ({scores['noise_hours']:.2f} hours)"
    )
    rows = [["phase", *_HEADINGS.values()]]
    for phase in phases_in(scores):
        figures = {**scores[phase], **scores[phase]["percentiles_s"]}
        figures.update(labels=str(figures["labels"]), threshold=f"{figures['threshold']:g}")
        rows.append([phase, *(_cell(figures[key]) for key in _HEADINGS)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for phase, *cells in rows:
        yield "  " + "  ".join([phase.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    by_class = ", ".join(f"{name} {_cell(share)}" for name, share in scores["top1_by_class"].items())
    yield f"  top-1 accuracy        {_cell(scores['top1_accuracy'])} ({by_class})"
    yield f"  detection accuracy    {_cell(scores['detection_accuracy'])}"
    yield f"  false picks per hour  {_cell(scores['false_per_hour'], 1)}"


def _cell(value: float | str | None, decimals: int = 3) -> str:
    if value is None:
        return "-"
    return value if isinstance(value, str) else f"{value:.{decimals}f}"
