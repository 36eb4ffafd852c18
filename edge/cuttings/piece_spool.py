"""Pieces that the broker has not acknowledged yet."""

from __future__ import annotations

import contextlib
import itertools
import os
import threading
from pathlib import Path
from typing import Iterator, Sequence

from ..station.notices import Notices
from ..station.spool_file import DISK_ERRORS, LOW_DISK_BYTES, Entry, is_damage
from .cutter import Parcel
from .piece_file import CUTTINGS_NAME, PieceFile, delete_file

_GIVE_WAY_BYTES = 5_000_000
_MOST_MEMORY_BYTES = 200_000
_IN_MEMORY = "memory "


class PieceSpool:
    """Pieces leave the disk's last space to picks. While it is short or failing, a few wait in memory.

    Any thread may call it.
    """

    def __init__(self, folder: Path, most_bytes: int, notices: Notices) -> None:
        self.added_cutting = 0  # changes when a new cutting begins
        self._path = folder / CUTTINGS_NAME
        self._most_bytes = most_bytes
        self._notices = notices
        self._lock = threading.Lock()
        self._file: PieceFile | None = None
        self._is_closed = False
        self._unsaved: dict[str, Parcel] = {}
        self._numbers = itertools.count()
        self._unremoved: str | None = None
        self.state: str | None = None
        if self._path.exists():
            with self._surviving_disk_errors():
                self.state = self._opened().state

    @property
    def depth(self) -> int:
        file = self._file
        return len(self._unsaved) + (file.count if file else 0)

    def add(self, parcels: Sequence[Parcel], state: str, *, is_late: bool) -> None:
        """`is_late` says that they cannot be sent now. `state` is kept with them for the next run."""
        with self._lock:
            self.state, self.added_cutting = state, parcels[-1].cutting
            self._unsaved.update((f"{_IN_MEMORY}{next(self._numbers)}", parcel) for parcel in parcels)
            self._save(is_late)
            unsaved = self._unsaved
            while sum(len(each.payload) for each in unsaved.values()) > _MOST_MEMORY_BYTES:
                del unsaved[min(unsaved, key=lambda name: unsaved[name].level)]
                self._notices.warn("cuttings dropped", "dropping cuttings that the disk would not take")

    def first(self) -> Entry | None:
        """The piece to send next. It stays until it is removed."""
        with self._lock:
            for name, parcel in self._unsaved.items():
                return Entry(name, parcel.topic, parcel.payload.decode())
            if self._file is not None:
                with self._surviving_disk_errors():
                    if self._unremoved is not None:  # or a read-only card would send one piece for ever
                        self._file.remove(self._unremoved)
                        self._unremoved = None
                    return self._file.first()
            return None

    def remove(self, entry: Entry) -> None:
        with self._lock:
            if entry.id.startswith(_IN_MEMORY):
                self._unsaved.pop(entry.id, None)
            elif self._file is not None:
                self._unremoved = entry.id
                with self._surviving_disk_errors():
                    self._file.remove(entry.id)
                    self._unremoved = None

    def tidy(self) -> None:
        """Call now and then. If the disk has filled up, it gives the pieces' space to picks."""
        with self._lock:
            if self._file and self._file.count and self._free_bytes() < _GIVE_WAY_BYTES:
                self._discard_file("the disk is full, and picks come first", "Free some space")
            elif self._file is None and not self._is_closed and self._path.exists():
                with self._surviving_disk_errors():
                    self._opened()
            if self._unsaved:
                self._save(is_late=True)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._close_file()

    def _save(self, is_late: bool) -> None:
        if self._is_closed:
            return
        if self._free_bytes() < LOW_DISK_BYTES:
            self._warn_of_disk(f"under {LOW_DISK_BYTES // 1_000_000} MB are free")
            return
        with self._surviving_disk_errors():
            parcels = list(self._unsaved.values())
            dropped = self._opened().add(parcels, is_late, self.state or "", self._most_bytes)
            self._unsaved.clear()
            if dropped:
                self._notices.warn(
                    "cuttings dropped",
                    f"{self._path} is full and is dropping its weakest cuttings: see why they are not sent",
                )

    def _opened(self) -> PieceFile:
        if self._file is None:
            self._file = PieceFile(self._path)
        return self._file

    def _free_bytes(self) -> int:
        try:
            disk = os.statvfs(self._path.parent)
        except OSError:
            return LOW_DISK_BYTES  # a write will tell what is wrong
        return disk.f_bavail * disk.f_frsize

    @contextlib.contextmanager
    def _surviving_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except DISK_ERRORS as error:
            if is_damage(error):
                self._discard_file(f"it is damaged ({error})", "Check the card")
            else:
                self._warn_of_disk(str(error))

    def _warn_of_disk(self, cause: str) -> None:
        self._notices.warn(
            "cuttings disk",
            f"cannot write {self._path} ({cause}): cuttings are still sent, but an outage would lose them. "
            "Free some space, or check the card",
        )

    def _discard_file(self, cause: str, fix: str) -> None:
        self._close_file()
        delete_file(self._path)
        self._notices.warn("cuttings dropped", f"deleted the cuttings in {self._path}, as {cause}. {fix}")

    def _close_file(self) -> None:
        file, self._file, self._unremoved = self._file, None, None
        if file is not None:
            file.close()
