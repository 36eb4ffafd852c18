"""The rows of SeisBench `metadata.csv` files, kept in about 150 bytes each."""

from __future__ import annotations

import math
import sys
from array import array
from pathlib import Path
from typing import NamedTuple

from ..errors import ConvertError
from .csv_rows import Row, read_rows
from .dataset import ARRIVAL_NAMES, RATE_HZ, TraceInfo, seeded_split

_KM_PER_DEGREE = 111.195
_RATE_LIMITS_HZ = (1.0, 100_000.0)
# Column names are lower-cased. Later phases (PmP, pP, SmS) are not what a picker is asked for.
_COLUMNS_BY_ARRIVAL = {
    name: [f"trace_{spelling}_arrival_sample" for spelling in spellings.split()]
    for name, spellings in zip(
        ARRIVAL_NAMES, ("p p1 pn pg pb", "s s1 sn sg sb", "pn", "pg", "sn", "sg"), strict=True
    )
}
_KM_BY_DISTANCE_COLUMN = {
    "path_ep_distance_km": 1.0,
    "source_distance_km": 1.0,
    "path_ep_distance_deg": _KM_PER_DEGREE,
    "source_distance_deg": _KM_PER_DEGREE,
    "path_hyp_distance_km": 1.0,
}
_SPLIT_BY_SPELLING = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing"), "test"),
}


class Storage(NamedTuple):
    """How a trace is stored: in which of the data set's chunks, at what rate and in what order."""

    chunk: int
    rate_hz: float
    component_order: str


class _Group(NamedTuple):
    """What many rows have in common."""

    split: str
    source: str
    is_noise: bool
    label_origin: str
    maybe_preceded: tuple[str, ...]
    storage: Storage


class Metadata:
    def __init__(self, default_source: str) -> None:
        self._default_source = default_source
        self._names: list[str] = []
        self._groups: list[_Group] = []
        self._shared_groups: dict[_Group, _Group] = {}
        self._numbers = array("d")  # for each row its arrivals, then its distance; NaN where unknown

    def __len__(self) -> int:
        return len(self._names)

    def info(self, row: int) -> TraceInfo:
        width = len(ARRIVAL_NAMES) + 1
        *samples, distance_km = self._numbers[row * width : (row + 1) * width]
        arrivals = {name: at for name, at in zip(ARRIVAL_NAMES, samples, strict=True) if not math.isnan(at)}
        split, source, is_noise, origin, preceded, _ = self._groups[row]
        distance = None if math.isnan(distance_km) else distance_km
        return TraceInfo(self._names[row], split, source, is_noise, arrivals, distance, origin, row, preceded)

    def storage(self, row: int) -> Storage:
        return self._groups[row].storage

    def add_file(self, path: Path, default: Storage) -> None:
        """`default` has what the waveform file says; its rate is NaN where it gives none."""
        for line, cells in read_rows(path, "trace_name"):
            try:
                self._add_row(cells, default)
            except ValueError as error:
                raise ConvertError(f"{path}, line {line}: {error}") from error

    def _add_row(self, cells: Row, default: Storage) -> None:
        if "trace_name" not in cells:
            raise ValueError("trace_name is empty: it must name an array in the waveform file")
        rate_hz = _rate_hz(cells, default.rate_hz)
        arrivals = [
            min((cells.number(column) for column in columns if column in cells), default=math.nan)
            for columns in _COLUMNS_BY_ARRIVAL.values()
        ]
        category = cells.get("trace_category") or cells.get("source_type")
        labelled = not all(map(math.isnan, arrivals))
        group = _Group(
            _split(cells),
            cells.get("trace_dataset", self._default_source),
            not labelled and (category is None or "noise" in category.lower()),
            cells.get("trace_label_origin", "unknown"),
            tuple(phase for phase in "PS" if _is_set(cells, f"trace_{phase.lower()}n_may_precede")),
            Storage(default.chunk, rate_hz, cells.get("trace_component_order", default.component_order)),
        )
        self._numbers.extend([sample * RATE_HZ / rate_hz for sample in arrivals] + [_distance_km(cells)])
        self._groups.append(self._shared_groups.setdefault(group, group))
        self._names.append(cells["trace_name"])


def _is_set(cells: Row, column: str) -> bool:
    if cells.get(column, "false").lower() in ("true", "false"):
        return cells.get(column, "").lower() == "true"
    return cells.number(column) != 0


def _rate_hz(cells: Row, default_hz: float) -> float:
    rate_hz = default_hz
    if "trace_sampling_rate_hz" in cells:
        rate_hz = cells.number("trace_sampling_rate_hz")
    elif "trace_dt_s" in cells:
        rate_hz = 1 / max(cells.number("trace_dt_s"), sys.float_info.min)
    if math.isnan(rate_hz):
        raise ValueError(
            "the sampling rate is unknown: add the column trace_sampling_rate_hz, or "
            "data_format/sampling_rate to the waveform file"
        )
    if not _RATE_LIMITS_HZ[0] <= rate_hz <= _RATE_LIMITS_HZ[1]:
        raise ValueError(f"the sampling rate is {rate_hz:g} Hz: it must be from 1 Hz to 100 kHz")
    return rate_hz


def _distance_km(cells: Row) -> float:
    for column, km_per_unit in _KM_BY_DISTANCE_COLUMN.items():
        if column in cells:
            return cells.number(column) * km_per_unit
    return math.nan


def _split(cells: Row) -> str:
    if "split" not in cells:
        # By event where events are named, so that no earthquake is both trained and scored on.
        return seeded_split(cells.get("source_id") or cells["trace_name"])
    split = _SPLIT_BY_SPELLING.get(cells["split"].lower())
    if split is None:
        raise ValueError(f"split is {cells['split'][:40]!r}: it must be train, dev or test")
    return split
