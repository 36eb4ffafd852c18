"""Opens a labelled data set in either format."""

from __future__ import annotations

from pathlib import Path

from ..errors import ConvertError
from .dataset import Dataset, TraceInfo
from .performer_windows import PerformerWindows
from .seisbench import SeisBenchFolder

__all__ = ["Dataset", "TraceInfo", "open_dataset"]


def open_dataset(path: str | Path) -> Dataset:
    """A SeisBench folder (or a file in one), or the Performer paper's HDF5. Waveforms stay on disk."""
    path = Path(path)
    if not path.exists():
        raise ConvertError(f"{path} does not exist: give a SeisBench folder, or an HDF5 file of windows")
    if path.is_dir():
        return SeisBenchFolder(path)
    if path.match("metadata*.csv") or (
        path.match("waveforms*.hdf5") and any(path.parent.glob("metadata*.csv"))
    ):
        return SeisBenchFolder(path.parent)
    return PerformerWindows(path)
