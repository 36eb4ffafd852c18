"""VELEST's velocity models: a title, then a count and that many layers for P, and perhaps the same for S."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

from ..locating.velocity import Layer, VelocityModel
from .layers import USUAL_VP_VS, checked_layer, model_from_tops
from .table import Row
from .words import Line, read_lines

_TITLE_LINES = 2


def is_velest(path: Path, text: str) -> bool:
    return bool(_after_title(path, text))


def read_velest(path: Path, text: str) -> VelocityModel:
    """P and S may change at different depths."""
    lines = _after_title(path, text)
    p_tops, rest = _block(lines)
    s_tops, rest = _block(rest) if rest else ([], [])
    if rest:
        raise rest[0].row("").error("it follows the last layer: remove it, or correct the count of layers")
    layers: list[Layer] = []
    for depth_km in sorted({top_km for top_km, _ in p_tops + s_tops}):
        row = _row_at(p_tops, depth_km)
        vp = row.number("velocity", 0.1, 15, "km/s")
        vs = vp / USUAL_VP_VS
        if s_tops:
            row = _row_at(s_tops, depth_km)
            vs = row.number("velocity", 0, 10, "km/s")
        layers.append(checked_layer(Layer(depth_km, vp, vs), layers, row.error))
    return model_from_tops(layers)


def _after_title(path: Path, text: str) -> list[Line]:
    lines = list(read_lines(path, text))
    for start, (line, next_line) in enumerate(itertools.pairwise(lines[: _TITLE_LINES + 2])):
        if _is_count(line) and next_line.has_numbers(0, 2):
            return lines[start:]
    return []


def _is_count(line: Line) -> bool:
    return line.has_numbers(0, 1) and line.words[0].isdecimal() and not line.has_numbers(1, 2)


def _block(lines: Sequence[Line]) -> tuple[list[tuple[float, Row]], Sequence[Line]]:
    """The depth and row of each layer that the first line counts, and the lines that are left."""
    heading = lines[0].row("count")
    if not _is_count(lines[0]):
        raise heading.error("it should count the S layers: correct the count of P layers above it")
    count = int(heading.number("count", 1, 10_000))
    found = list(itertools.takewhile(lambda line: not _is_count(line), lines[1 : 1 + count]))
    if len(found) < count:
        raise heading.error(f"it counts {count} layers, but {len(found)} follow: correct the count")
    tops: list[tuple[float, Row]] = []
    for row in (line.row("velocity depth_km") for line in found):
        top_km = row.number("depth_km", -10, 6400, "km")
        if tops and top_km < tops[-1][0]:
            raise row.error("its depth lies above the line before: list layers from the top down")
        tops.append((top_km, row))
    return tops, lines[1 + count :]


def _row_at(tops: Sequence[tuple[float, Row]], depth_km: float) -> Row:
    return next((row for top_km, row in reversed(tops) if top_km <= depth_km), tops[0][1])
