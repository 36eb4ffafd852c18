"""A read-only HDF5 file that can be handed to worker processes."""

from __future__ import annotations

import os
from pathlib import Path

import h5py

from ..errors import ConvertError


class Hdf5File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._opened: tuple[int, h5py.File] | None = None

    @property
    def root(self) -> h5py.File:
        # HDF5 handles do not survive a fork, so each process opens its own.
        if self._opened is None or self._opened[0] != os.getpid():
            try:
                self._opened = (os.getpid(), h5py.File(self.path, "r", locking=False))
            except OSError as error:
                raise ConvertError(
                    f"cannot read {self.path} as HDF5 ({error}): check that it was copied whole"
                ) from error
        return self._opened[1]

    def __reduce__(self) -> tuple[type[Hdf5File], tuple[Path]]:
        return Hdf5File, (self.path,)
