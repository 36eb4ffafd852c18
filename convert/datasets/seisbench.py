"""A SeisBench data set: `metadata.csv` and `waveforms.hdf5`, or one such pair for each chunk."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ConvertError
from .dataset import RATE_HZ, TraceInfo
from .hdf5_file import Hdf5File
from .lazy_rows import LazyRows
from .seisbench_metadata import Metadata, Storage

_COLUMN_BY_COMPONENT = {"N": 0, "1": 0, "R": 0, "E": 1, "2": 1, "T": 1, "Z": 2}


class SeisBenchFolder:
    prefiltered_windows = False

    def __init__(self, folder: Path) -> None:
        self.name = folder.resolve().name
        self._metadata = Metadata(self.name)
        self._files: list[Hdf5File] = []
        self._samples_first: list[bool] = []
        for metadata_path, waveform_path in _chunk_paths(folder):
            self._add_chunk(metadata_path, Hdf5File(waveform_path))
        if not len(self._metadata):
            raise ConvertError(f"the metadata in {folder} list no trace")

    @property
    def traces(self) -> Sequence[TraceInfo]:
        return LazyRows(len(self._metadata), self._metadata.info)

    def waveform(self, info: TraceInfo) -> np.ndarray:
        storage = self._metadata.storage(info.row)
        file = self._files[storage.chunk]
        try:
            stored = _read_trace(file, info.name)
            if stored.ndim == 1:
                stored, storage = stored[np.newaxis], storage._replace(component_order="Z")
            elif self._samples_first[storage.chunk]:
                stored = stored.T
            samples = _as_nez(stored, storage.component_order)
        except (KeyError, IndexError, ValueError, TypeError, OSError) as error:
            raise ConvertError(
                f"cannot read trace {info.name!r} from {file.path} ({error}): check that the metadata "
                "belong to this waveform file"
            ) from error
        return _resample(samples, storage.rate_hz)

    def _add_chunk(self, metadata_path: Path, file: Hdf5File) -> None:
        if "data" not in file.root:
            raise ConvertError(f"{file.path} has no group named data: it is not a SeisBench waveform file")
        dimension_order = _text(_format_entry(file, "dimension_order", "CW"))
        if dimension_order not in ("CW", "WC"):
            raise ConvertError(f"{file.path} has dimension_order {dimension_order!r}: it must be CW or WC")
        try:
            rate_hz = float(_format_entry(file, "sampling_rate", math.nan))
        except (TypeError, ValueError) as error:
            raise ConvertError(f"data_format/sampling_rate in {file.path} must be one number") from error
        component_order = _text(_format_entry(file, "component_order", "ZNE"))
        self._metadata.add_file(metadata_path, Storage(len(self._files), rate_hz, component_order))
        self._files.append(file)
        self._samples_first.append(dimension_order == "WC")


def _chunk_paths(folder: Path) -> list[tuple[Path, Path]]:
    chunks = sorted(path.stem.removeprefix("metadata") for path in folder.glob("metadata*.csv"))
    if (folder / "chunks").is_file():
        chunks = (folder / "chunks").read_text(encoding="utf-8-sig", errors="replace").split() or chunks
    if not chunks:
        raise ConvertError(
            f"{folder} has no metadata.csv: give a SeisBench folder, or an HDF5 file of windows"
        )
    pairs = [(folder / f"metadata{chunk}.csv", folder / f"waveforms{chunk}.hdf5") for chunk in chunks]
    for path in (path for pair in pairs for path in pair):
        if not path.is_file():
            raise ConvertError(f"{path} is missing: each chunk needs its metadata and its waveform file")
    return pairs


def _format_entry(file: Hdf5File, key: str, default: Any) -> Any:
    entry = file.root.get(f"data_format/{key}")
    return default if entry is None else entry[()]


def _text(entry: Any) -> str:
    """SeisBench writes an order as one string or as a list of letters."""
    parts = np.ravel(entry)
    return "".join(part.decode(errors="replace") if isinstance(part, bytes) else str(part) for part in parts)


def _read_trace(file: Hdf5File, name: str) -> np.ndarray:
    """A name such as `bucket0$7,:3,:6000` is a part of a trace block."""
    array_name, _, location = name.partition("$")
    index = tuple(
        slice(*(int(bound) if bound.strip() else None for bound in axis.split(":")))
        if ":" in axis
        else int(axis)
        for axis in location.split(",")
        if location
    )
    return np.asarray(file.root["data"][array_name][index])


def _as_nez(stored: np.ndarray, component_order: str) -> np.ndarray:
    if stored.ndim != 2 or len(stored) > len(component_order) or not stored.size:
        raise ValueError(f"its shape {list(stored.shape)} does not fit the components {component_order}")
    samples = np.zeros((stored.shape[1], 3), np.float32)
    for component, values in zip(component_order.upper(), stored, strict=False):
        column = _COLUMN_BY_COMPONENT.get(component)
        # An order may list both N and 1, of which a trace fills one.
        if column is not None and values.any():
            samples[:, column] = values
    return samples if stored.dtype.kind in "iu" else np.nan_to_num(samples, posinf=0, neginf=0)


def _resample(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(2000)
    if ratio == 1:
        return samples
    from scipy.signal import resample_poly

    # The filter's phases differ a little in gain, which would turn an offset into a ripple.
    offset = samples.mean(axis=0)
    resampled = resample_poly(samples - offset, ratio.numerator, ratio.denominator, padtype="edge")
    return (resampled + offset).astype(np.float32)
