"""Runs every site's task, here or in worker processes, and logs what happened to each."""

from __future__ import annotations

import itertools
import logging
from collections import Counter
from dataclasses import replace
from typing import Iterator, Sequence

from ...firmware_bridge.chunk import NS_PER_S
from ...firmware_bridge.files.piece import Period, Piece
from ...models.card import Card
from ...models.loader import Model
from .progress import Progress
from .task import Outcome, Task, run_task, with_context

_MIN_STRETCH_S = 3 * 3600
_log = logging.getLogger(__name__)


def scan_sites(tasks: Sequence[Task], model: Model, jobs: int = 1) -> Iterator[Outcome]:
    """One outcome for each task, in their order."""
    total_samples = sum(map(_sample_count, tasks))
    stretches = [
        stretch
        for task in tasks
        for stretch in _split(task, round(jobs * _sample_count(task) / total_samples), model.card)
    ]
    with Progress("picking", sum(map(_sample_count, stretches))) as progress:
        if jobs > 1 and len(stretches) > 1:
            from .workers import run_in_workers

            outcomes = run_in_workers(stretches, model, jobs, progress.show)
        else:
            outcomes = _run_here(stretches, model, progress)
        for _, site_stretches in itertools.groupby(stretches, key=lambda stretch: stretch.site):
            outcome, *later_outcomes = (next(outcomes) for _ in site_stretches)
            for later in later_outcomes:
                outcome.extend(later)
            progress.clear()
            yield outcome


def log_outcome(outcome: Outcome) -> None:
    lines = [(logging.WARNING, problem) for problem in dict.fromkeys(outcome.file_problems)]
    hidden = outcome.notice_counts - Counter(kind for kind, _ in outcome.notices)
    last_texts = dict(outcome.notices)
    for kind, text in outcome.notices:
        more = f" ({hidden.pop(kind)} more like this)" if hidden[kind] and text == last_texts[kind] else ""
        lines.append((logging.INFO if kind == "channels" else logging.WARNING, text + more))
    for level, text in lines:
        # Codes come from the files, and could hold a terminal's control characters.
        _log.log(level, "".join(letter if letter.isprintable() else "?" for letter in text))


def _sample_count(task: Task) -> int:
    return sum(piece.sample_count for piece in task.pieces)


def _run_here(tasks: Sequence[Task], model: Model, progress: Progress) -> Iterator[Outcome]:
    loaded_samples = 0

    def count(piece: Piece) -> None:
        nonlocal loaded_samples
        progress.show(loaded_samples)
        loaded_samples += piece.sample_count

    return (run_task(task, model, count) for task in tasks)


def _split(task: Task, count: int, card: Card) -> list[Task]:
    """Cut a site that would keep one worker busy for long into stretches of time."""
    start_ns, end_ns = task.period.clip(
        min(piece.start_ns for piece in task.pieces), max(piece.end_ns for piece in task.pieces)
    )
    count = min(count, (end_ns - start_ns) // (_MIN_STRETCH_S * NS_PER_S))
    if count < 2 or task.wants_sketch:
        return [task]
    cuts_ns = [start_ns + (end_ns - start_ns) * number // count for number in range(1, count)]
    edges_ns = [task.period.start_ns, *cuts_ns, task.period.end_ns]
    stretches = []
    for period in map(Period, edges_ns, edges_ns[1:]):
        needed = with_context(period, card)
        pieces = [piece for piece in task.pieces if needed.overlaps(piece.start_ns, piece.end_ns)]
        stretches.append(replace(task, pieces=pieces, period=period))
    return stretches
