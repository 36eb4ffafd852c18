"""NonLinLoc's files: picks as NLLOC_OBS, and the stations and layers in a control file."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...edge.errors import StationError
from ...edge.messages import format_time, parse_time
from ..locating.velocity import Layer, VelocityModel
from .layers import USUAL_VP_VS, checked_layer, model_from_nodes
from .table import Row
from .words import Line, read_lines

logger = logging.getLogger(__name__)

_SNIFFED_CHARACTERS = 100_000
_PICK_COLUMNS = (
    "station instrument channel onset phase first_motion date hour_minute seconds error_type error_s"
)
_POLARITIES = {**dict.fromkeys("CU+", "up"), **dict.fromkeys("D-", "down")}
_UNUSED_ERROR_S = 999.0  # programs write an error of 9999 s for a pick that is to have no weight
_STATION_KEYWORDS = ("GTSRCE", "LOCSRCE")
_ANGLE_PARTS = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}
_ANGLE_MARKS = ("°", "'", '"')
# The last layer has no floor, so its gradient is followed only this far, and not past the mantle's speed.
_LAST_GRADIENT_KM = 100.0
_MANTLE_KM_S = 8.5


def has_picks(path: Path, text: str) -> bool:
    lines = read_lines(path, text[:_SNIFFED_CHARACTERS])
    return any(line.has_numbers(6, 9) and "GAU" in map(str.upper, line.words[9:10]) for line in lines)


def pick_rows(path: Path, text: str) -> Iterator[Row]:
    """With the columns of a CSV file of picks. A .hyp file has the same lines, after each PHASE."""
    is_among_picks, unused_count = "END_PHASE" not in text, 0
    for line in read_lines(path, text):
        if line.keyword in ("PHASE", "END_PHASE"):
            is_among_picks = line.keyword == "PHASE"
        elif is_among_picks and line.keyword not in ("PUBLIC_ID", "!END_EVENT", "!END_FILE"):
            row = line.row(_PICK_COLUMNS, "coda amplitude period weight")
            error_s = row.number("error_s", -1e9, 1e9)
            if error_s >= _UNUSED_ERROR_S or (
                line.has_numbers(14, 15) and not row.number("weight", -1e9, 1e9)
            ):
                unused_count += 1
                continue
            cells = {
                "station": row.cells["station"],
                "channel": row.cells["channel"] if row.cells["channel"].isalnum() else "",
                "phase": row.cells["phase"],
                "polarity": _POLARITIES.get(row.cells["first_motion"].upper(), ""),
                "time": _time(row),
                "uncertainty_s": str(error_s) if error_s > 0 else "",
            }
            yield replace(row, cells=cells)
    if unused_count:
        logger.warning("%d picks in %s are left out, having no weight", unused_count, path)


def _time(row: Row) -> str:
    """The seconds may run past 60, where an event's picks all count from one minute."""
    date, clock = row.cells["date"], row.cells["hour_minute"].zfill(4)
    try:
        minute_ns = parse_time(f"{date[:4]}-{date[4:6]}-{date[6:]}T{clock[:2]}:{clock[2:]}:00")
    except StationError as error:
        raise row.error(f"{date[:20]} {clock[:20]} is not a date and minute like 20100118 1704") from error
    return format_time(minute_ns + 1000 * round(1e6 * row.number("seconds", -3600, 86_400)))


def has_stations(text: str) -> bool:
    return re.search(r"^[^\S\n]*(GT|LOC)SRCE\s", text, re.MULTILINE | re.IGNORECASE) is not None


def station_rows(path: Path, text: str) -> Iterator[Row]:
    """With the columns of a CSV file of stations."""
    for line in read_lines(path, text):
        if line.keyword in _STATION_KEYWORDS:
            yield _station_row(line)


def _station_row(line: Line) -> Row:
    row = line.row("statement station type")
    parts = _ANGLE_PARTS.get(row.cells["type"].upper())
    if parts is None:
        raise row.error(f"the position is given as {row.cells['type'][:20]}: give it as LATLON, in degrees")
    latitude, longitude = line.words[3 : 3 + parts], line.words[3 + parts : 3 + 2 * parts]
    if len(line.words) < 5 + 2 * parts:
        raise row.error("it is too short: it needs a latitude, a longitude, a depth and an elevation")
    heights = replace(line, words=line.words[3 + 2 * parts :]).row("depth elevation")
    elevation_km = heights.number("elevation", -11, 9, "km") - heights.number("depth", -9, 11, "km")
    cells = {
        "station": row.cells["station"],
        "latitude": _angle(*latitude),
        "longitude": _angle(*longitude),
        "elevation_m": f"{1000 * elevation_km:.2f}",
    }
    return replace(row, cells=cells)


def _angle(*words: str) -> str:
    """Decimal degrees stay as they are; 38 24.8 N becomes 38°24.8'N."""
    return "".join(map(str.__add__, words[:-1], _ANGLE_MARKS)) + words[-1]


def has_layers(path: Path, text: str) -> bool:
    return any(line.keyword == "LAYER" and line.has_numbers(1, 3) for line in read_lines(path, text))


def read_layers(path: Path, text: str) -> VelocityModel:
    lines = list(read_lines(path, text))
    vp_vs = _fixed_vp_vs(lines)
    columns = "statement depth_km vp vp_gradient vs vs_gradient"
    rows = [line.row(columns) for line in lines if line.keyword == "LAYER"]
    nodes: list[Layer] = []
    for row, next_row in zip(rows, [*rows[1:], None], strict=True):
        top_km, vp = row.number("depth_km", -10, 6400, "km"), row.number("vp", 0.1, 15, "km/s")
        vp_gradient = row.number("vp_gradient", -10, 10)
        vs, vs_gradient = row.number("vs", -10, 10, "km/s"), row.number("vs_gradient", -10, 10)
        if vp_vs or vs <= 0:
            vs, vs_gradient = vp / (vp_vs or USUAL_VP_VS), vp_gradient / (vp_vs or USUAL_VP_VS)
        if next_row:
            floor_km = next_row.number("depth_km", -10, 6400, "km")
            if floor_km < top_km:
                raise next_row.error("its depth lies above the line before: list layers from the top down")
        else:
            to_mantle_km = max(_MANTLE_KM_S - vp, 0) / vp_gradient if vp_gradient > 0 else 0.0
            floor_km = top_km + min(to_mantle_km, _LAST_GRADIENT_KM)
        for depth_km in (top_km, floor_km):
            below_km = depth_km - top_km
            node = Layer(depth_km, vp + vp_gradient * below_km, vs + vs_gradient * below_km)
            nodes.append(checked_layer(node, nodes, row.error))
    return model_from_nodes(nodes)


def _fixed_vp_vs(lines: list[Line]) -> float | None:
    """Where LOCMETH gives a positive ratio, NonLinLoc ignores the layers' S velocities."""
    for line in lines:
        if line.keyword == "LOCMETH":
            row = line.row("statement method distance min_phases max_phases min_s_phases vp_vs")
            return row.number("vp_vs", 1.2, 10) if row.number("vp_vs", -1e9, 1e9) > 0 else None
    return None
