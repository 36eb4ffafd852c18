"""The picks in a QuakeML file, whichever events hold them."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import CentralError
from .table import Row
from .xml_files import read_xml

logger = logging.getLogger(__name__)

_MAX_BYTES = 50_000_000  # ObsPy's objects take many times the file's size
_POLARITIES = {"positive": "up", "negative": "down"}
_OUR_MODELS = "smi:local/shakepick/model/"
_OUR_AMPLITUDES = "smi:local/shakepick/amplitude/"


class _PickRow(Row):
    def error(self, problem: str) -> CentralError:
        return CentralError(f"pick {self.line} of {self.path}: {problem}")


def quakeml_rows(path: Path, text: str) -> Iterator[Row]:
    """With the columns of a CSV file of picks."""
    from obspy import read_events  # slow to import, and most picks come as CSV

    if len(text) > _MAX_BYTES:
        raise CentralError(f"{path} is over QuakeML's limit of {_MAX_BYTES:,} bytes: split it, or use CSV")
    events = read_xml(path, text, "QuakeML", lambda file: read_events(file, format="QUAKEML"))
    count = rejected_count = 0
    for event in events:
        # An analyst's name for a phase is in the arrival, and the preferred origin's has the last word.
        origins = sorted(event.origins, key=lambda origin: origin.resource_id == event.preferred_origin_id)
        phases = {str(arrival.pick_id): arrival.phase for origin in origins for arrival in origin.arrivals}
        amplitudes = {
            str(each.pick_id): each
            for each in event.amplitudes
            if str(each.resource_id).startswith(_OUR_AMPLITUDES) and each.unit == "other"  # so in counts
        }
        for pick in event.picks:
            count += 1
            if pick.evaluation_status == "rejected":
                rejected_count += 1
                continue
            name = str(pick.resource_id)
            values = _values(pick, phases.get(name), amplitudes.get(name))
            cells = {column: "" if value is None else str(value).strip() for column, value in values.items()}
            yield _PickRow(path, count, cells, separator=",")
    if rejected_count:
        logger.warning("%d picks in %s are left out, being marked as rejected", rejected_count, path)
    if len(events) and not count:
        logger.warning("%s has events, but no picks: download it again with its arrivals included", path)


def _values(pick: Any, arrival_phase: str | None, amplitude: Any) -> dict[str, object]:
    stream, method = pick.waveform_id or {}, str(pick.method_id)
    notes = dict((comment.text or "").partition("=")[::2] for comment in pick.comments)
    phase = arrival_phase or pick.phase_hint
    if phase in ("P", "S") and pick.phase_hint in (f"{phase}g", f"{phase}n"):
        phase = pick.phase_hint
    return {
        **{name: stream.get(f"{name}_code") for name in ("network", "station", "location", "channel")},
        "phase": phase,
        "time": pick.time,
        "probability": notes.get("probability"),
        "uncertainty_s": _uncertainty_s(pick.time_errors),
        "polarity": _POLARITIES.get(pick.polarity),
        "model": method.removeprefix(_OUR_MODELS) if method.startswith(_OUR_MODELS) else None,
        "amplitude_counts": amplitude.generic_amplitude if amplitude else None,
        "snr_db": 20 * math.log10(amplitude.snr) if amplitude and (amplitude.snr or 0) > 0 else None,
    }


def _uncertainty_s(errors: Any) -> float | None:
    if errors.uncertainty is not None:
        return errors.uncertainty if errors.uncertainty >= 0 else None
    sides_s = [abs(side) for side in (errors.lower_uncertainty, errors.upper_uncertainty) if side is not None]
    return sum(sides_s) / len(sides_s) if sides_s else None
