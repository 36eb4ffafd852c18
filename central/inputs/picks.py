"""Pick files: CSV, QuakeML, NonLinLoc's observations, and the JSON lines of `scan` and `listen`."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...edge.errors import StationError
from ...edge.messages import decode, pick_from_dict
from ...edge.pick import Pick
from ..errors import CentralError
from . import nonlinloc
from .codes import CODE_NAMES, read_codes
from .quakeml import quakeml_rows
from .table import Row, read_file, read_rows
from .times import iso_time
from .xml_files import is_xml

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
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": None}


def read_picks(path: Path) -> list[Pick]:
    """A pick's network is empty where the file has none; see `matching`."""
    text = read_file(path, _MAX_BYTES)
    if text.lstrip().startswith("{"):
        return list(_json_picks(path, text))
    if is_xml(text):
        rows = quakeml_rows(path, text)
    elif nonlinloc.has_picks(path, text):
        rows = nonlinloc.pick_rows(path, text)
    else:
        example = "network,station,phase,time, unless it is QuakeML or NLLOC_OBS"
        rows = read_rows(path, text, _NAMES, ("station", "phase", "time"), example)
    return list(_first_arrivals(path, rows))


def _json_picks(path: Path, text: str) -> Iterator[Pick]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            try:
                fields = decode(line.encode())
                yield pick_from_dict({**fields, "network": fields.get("network") or ""})
            except StationError as error:
                raise CentralError(f"line {number} of {path}: {error}") from error


def _first_arrivals(path: Path, rows: Iterable[Row]) -> Iterator[Pick]:
    other_phases: Counter[str] = Counter()
    for row in rows:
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
            "time": iso_time(row.text("time")),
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
