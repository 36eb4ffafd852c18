"""A scan as its user sees it: picks in the chosen format, a log of each site, a summary and a plot."""

from __future__ import annotations

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Sequence, TextIO

from ...models.card import Card
from ...models.loader import Model
from ..errors import StationError
from ..pick import Pick
from ..pick_output import PickWriter
from .scanner import log_outcome, scan_sites
from .sketch import MAX_PANELS
from .task import Outcome, Task

_log = logging.getLogger(__name__)


def report_scan(
    tasks: Sequence[Task], model: Model, jobs: int, output_format: str, stream: TextIO, plot_path: Path | None
) -> None:
    if plot_path:
        tasks = [replace(task, wants_sketch=number < MAX_PANELS) for number, task in enumerate(tasks)]
    held_picks: list[Pick] = []
    write = held_picks.append if output_format == "quakeml" else PickWriter(output_format, stream).write
    sketched: list[Outcome] = []
    phase_counts: Counter[str] = Counter()
    recorded_s: list[float] = []
    for outcome in scan_sites(tasks, model, jobs):
        log_outcome(outcome)
        for pick in outcome.picks:
            write(pick)
            phase_counts[pick.phase] += 1
        if outcome.channels:
            recorded_s.append(outcome.recorded_s)
            sketched += [outcome] if outcome.sketch else []
    if not recorded_s:
        raise StationError("no station could be picked, for the reasons above")
    if output_format == "quakeml":
        from .quakeml import write_quakeml

        write_quakeml(held_picks, stream.buffer)
    _log_summary(model.card, phase_counts, recorded_s, len(tasks))
    if plot_path:
        _plot(plot_path, sketched, tasks, model.card)


def _log_summary(
    card: Card, phase_counts: Counter[str], recorded_s: Sequence[float], site_count: int
) -> None:
    total_s = sum(recorded_s)
    duration = f"{total_s:.0f} s" if total_s < 3600 else f"{total_s / 3600:.1f} hours"
    data = f"{duration} of data from {len(recorded_s)} of {site_count} stations"
    if phase_counts:
        _log.info("%s made %d P and %d S picks in %s", card.name, phase_counts["P"], phase_counts["S"], data)
    else:
        _log.info(
            "%s made no picks in %s: lower --p-threshold and --s-threshold to see more", card.name, data
        )


def _plot(path: Path, outcomes: Sequence[Outcome], tasks: Sequence[Task], card: Card) -> None:
    from .plot import save_plot, site_panels

    panels = [
        panel
        for site in outcomes
        if site.sketch
        for panel in site_panels(site.sketch, site.picks, card, tasks[0].settings)
    ]
    if max(len(tasks), len(panels)) > MAX_PANELS:
        _log.warning("the plot has room for the first %d recordings: scan the others apart", MAX_PANELS)
    if panels:
        save_plot(path, panels[:MAX_PANELS], card.name)
        _log.info("saved the plot as %s", path)
