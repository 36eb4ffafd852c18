"""The Performer paper's HDF5: `X` [n, 400, 3] in the order N, E, Z, and `Y` with 0 P, 1 S, 2 noise."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from ..errors import ConvertError
from .dataset import TraceInfo, seeded_split
from .hdf5_file import Hdf5File
from .lazy_rows import LazyRows

WINDOW_SAMPLES = 400
_PHASE_BY_LABEL = ("P", "S", None)


class PerformerWindows:
    prefiltered_windows = True

    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self._file = Hdf5File(path)
        self._labels = self._read_labels()

    @property
    def traces(self) -> Sequence[TraceInfo]:
        return LazyRows(len(self._labels), self._info)

    def waveform(self, info: TraceInfo) -> np.ndarray:
        try:
            window = self._file.root["X"][info.row]
        except OSError as error:
            raise ConvertError(f"{self._file.path} is damaged at window {info.row} ({error})") from error
        return np.nan_to_num(window.astype(np.float32), posinf=0, neginf=0)

    def _info(self, row: int) -> TraceInfo:
        phase = _PHASE_BY_LABEL[self._labels[row]]
        arrivals = {phase: WINDOW_SAMPLES / 2} if phase else {}
        return TraceInfo(
            str(row), seeded_split(str(row)), self.name, not phase, arrivals, None, "unknown", row
        )

    def _read_labels(self) -> np.ndarray:
        path, root = self._file.path, self._file.root
        windows, labels = root.get("X"), root.get("Y")
        if not (isinstance(windows, h5py.Dataset) and isinstance(labels, h5py.Dataset)):
            raise ConvertError(
                f"{path} has no arrays X and Y: give a SeisBench folder, or an HDF5 file with "
                "X [n, 400, 3] and Y [n]"
            )
        if windows.shape[1:] != (WINDOW_SAMPLES, 3) or not len(windows) or windows.dtype.kind not in "iuf":
            raise ConvertError(
                f"X in {path} is {windows.dtype} {list(windows.shape)}: it must be [n, 400, 3]"
            )
        if labels.shape not in ((len(windows),), (len(windows), 1)):
            raise ConvertError(f"Y in {path} is {list(labels.shape)}: it must hold one label for each window")
        values = labels[()].ravel()
        if values.dtype.kind not in "iuf" or not np.isin(values, (0, 1, 2)).all():
            raise ConvertError(f"Y in {path} has labels other than 0 (P), 1 (S) and 2 (noise)")
        return values.astype(np.uint8)
