"""Pick files: the CSV and JSON lines of `scan` and `listen`, or any CSV with station, phase and time."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...edge.errors import StationError
from ...edge.messages import decode, format_time, pick_from_dict
from ...edge.pick import Pick
from ..errors import CentralError
from .codes import CODE_NAMES, read_codes
from .table import Row, read_file, read_rows

logger = logging.getLogger(__name__)

_MAX_BYTES = 500_000_000
_NAMES = {
    **CODE_NAMES,
    "location": ("location", "loc", "locationcode"),
    "channel": ("channel", "cha", "channelcode"),
    "phase": ("phase", "phasetype", "phasehint", "type"),
    "time": ("time", "timeutc", "picktime", "phasetime", "arrivaltime", "peaktime", "timestamp"),
    "probability": ("probability", "prob", "phasescore"),
    "uncertainty_s": ("uncertaintys", "uncertainty"),
    "polarity": ("polarity",),
    "amplitude_counts": ("amplitudecounts",),
    "snr_db": ("snrdb",),
    "model": ("model",),
    "clock_synced": ("clocksynced",),
    "branch": ("branch",),
}
_FIRST_ARRIVAL = re.compile(r"([PS])([GN]?)[B1]?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[Tt ]+(\d\d?)(:.*?) ?(?:UTC|GMT)?", re.ASCII)
_UNIX_SECONDS = re.compile(r"(\d{9,10})(?:[.,](\d+))?", re.ASCII)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": None}


def read_picks(path: Path) -> list[Pick]:
    text = read_file(path, _MAX_BYTES)
    return list(_json_picks(path, text) if text.lstrip().startswith("{") else _csv_picks(path, text))


def _json_picks(path: Path, text: str) -> Iterator[Pick]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            try:
                yield pick_from_dict(decode(line.encode()))
            except StationError as error:
                raise CentralError(f"line {number} of {path}: {error}") from error


def _csv_picks(path: Path, text: str) -> Iterator[Pick]:
    other_phases: Counter[str] = Counter()
    for row in read_rows(path, text, _NAMES, ("station", "phase", "time"), "network,station,phase,time"):
        phase = _FIRST_ARRIVAL.fullmatch(row.text("phase").upper())
        if phase is None:
            other_phases[row.text("phase")[:20]] += 1
            continue
        try:
            yield _pick(row, phase[1], phase[1] + phase[2].lower() if phase[2] else None)
        except StationError as error:
            raise row.error(str(error)) from error
    if other_phases:
        names = ", ".join(repr(name) for name, _ in other_phases.most_common(5))
        logger.warning(
            "%d picks in %s are left out, being neither P nor S: %s", other_phases.total(), path, names
        )


def _pick(row: Row, phase: str, branch: str | None) -> Pick:
    network, station, location = read_codes(row)
    polarity = row.text("polarity").lower()
    return pick_from_dict(
        {
            "network": network,
            "station": station,
            "location": row.text("location") or location,
            "channel": row.text("channel").upper(),
            "phase": phase,
            "time": _iso_time(row.text("time")),
            "probability": row.optional_number("probability", 0, 1),
            "uncertainty_s": row.optional_number("uncertainty_s", 0, 1000, "s"),
            "polarity": polarity if polarity in ("up", "down") else None,
            "amplitude_counts": row.optional_number("amplitude_counts", 0, 1e18),
            "snr_db": row.optional_number("snr_db", -1000, 1000, "dB"),
            "model": row.text("model") or None,
            "clock_synced": _FLAGS.get(row.text("clock_synced").lower(), "neither"),
            "branch": row.text("branch").capitalize() or branch,
        }
    )


def _iso_time(text: str) -> str:
    """Mends the spellings that can mean only one time. Others, like 01/02/2024, are left to be refused."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
        return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest.replace(' ', '')}"
    if match := _UNIX_SECONDS.fullmatch(text):
        return format_time(int(match[1] + (match[2] or "").ljust(9, "0")[:9]), 9)
    return text
