"""Picks that the broker has not acknowledged yet."""

from __future__ import annotations

import contextlib
import itertools
import sqlite3
import threading
from pathlib import Path
from typing import Iterable, Iterator, Mapping

from ..messages import encode, pick_to_dict, pick_topic
from ..pick import Pick
from .notices import Notices
from .spool_file import DISK_ERRORS, SPOOL_NAME, Entry, SpoolFile, is_damage, is_sendable, set_aside

_MAX_MEMORY_PICKS = 5000


class Spool:
    """Picks go to disk before anyone can take them. While the disk fails, they wait in memory instead.

    Notes are a few texts that are stored along with the picks. Any thread may call it.
    """

    def __init__(self, folder: Path, max_picks: int, notices: Notices) -> None:
        self.dropped = 0
        self._path = folder / SPOOL_NAME
        self._max_picks = max_picks
        self._notices = notices
        self._lock = threading.RLock()
        self._file: SpoolFile | None = None
        self._is_closed = False
        self._is_failing = False
        self._unsaved: dict[str, Entry] = {}
        self._unsaved_notes: dict[str, str] = {}
        self._unremoved: set[str] = set()
        self._taken_unsaved: set[str] = set()
        self._taken_sequence = 0
        self.save()

    @property
    def depth(self) -> int:
        with self._lock:
            return len(self._unsaved) + max((self._file.count if self._file else 0) - len(self._unremoved), 0)

    def note(self, name: str) -> str | None:
        with self._lock:
            return self._unsaved_notes.get(name, self._file.notes.get(name) if self._file else None)

    def add(self, picks: Iterable[Pick], notes: Mapping[str, str] | None = None) -> None:
        with self._lock:
            for pick in picks:
                topic = pick_topic(f"{pick.network}.{pick.station}")
                self._unsaved[pick.id] = Entry(pick.id, topic, encode(pick_to_dict(pick)).decode())
            self._unsaved_notes.update(notes or {})
            self.save()
            excess = len(self._unsaved) - min(self._max_picks, _MAX_MEMORY_PICKS)
            for pick_id in list(itertools.islice(self._unsaved, max(excess, 0))):
                del self._unsaved[pick_id]
                self._taken_unsaved.discard(pick_id)
                self._count_dropped(1)

    def take(self, limit: int) -> list[Entry]:
        """The oldest picks not taken since the last `rewind`. They stay until they are removed."""
        entries: list[Entry] = []
        with self._lock:
            had_file = self._file is not None
            with self._surviving_disk_errors():
                while self._file and not entries:
                    rows = self._file.after(self._taken_sequence, limit)
                    if not rows:
                        break
                    self._taken_sequence = rows[-1][0]
                    entries = [entry for _, entry in rows if self._is_due(entry)]
            if had_file and self._file is None:
                self.save()  # what was rescued from a damaged file
            waiting = (entry for entry in self._unsaved.values() if entry.id not in self._taken_unsaved)
            from_memory = list(itertools.islice(waiting, limit - len(entries)))
            self._taken_unsaved.update(entry.id for entry in from_memory)
        return entries + from_memory

    def rewind(self) -> None:
        with self._lock:
            self._taken_sequence = 0
            self._taken_unsaved.clear()

    def remove(self, pick_ids: Iterable[str]) -> None:
        with self._lock:
            for pick_id in pick_ids:
                self._taken_unsaved.discard(pick_id)
                if self._unsaved.pop(pick_id, None) is None:
                    self._unremoved.add(pick_id)
            self.save()

    def save(self) -> None:
        """Write whatever the disk has refused so far."""
        with self._lock:
            for _ in range(2):  # the second time, into the file that replaces a damaged one
                if self._is_closed:
                    return
                with self._surviving_disk_errors():
                    self._write()
                if self._file is not None:
                    return

    def close(self) -> None:
        with self._lock:
            self.save()
            if self._unsaved:
                self._notices.warn("dropped", f"lost {len(self._unsaved)} picks that the disk would not take")
            self._is_closed = True
            self._close_file()

    def _write(self) -> None:
        if self._file is None:
            self._file = SpoolFile(self._path)
            self._taken_sequence = 0
        if self._unremoved:
            self._file.remove(self._unremoved)
            self._unremoved.clear()
        if self._unsaved or self._unsaved_notes:
            self._count_dropped(self._file.add(self._unsaved.values(), self._unsaved_notes, self._max_picks))
            self._unsaved.clear()
            self._unsaved_notes.clear()
            self._taken_unsaved.clear()
            if self._is_failing:
                self._is_failing = False
                self._notices.inform("disk", f"{self._path} can be written again")

    def _is_due(self, entry: Entry) -> bool:
        if not is_sendable(entry):
            raise sqlite3.DatabaseError("a row is damaged")
        return entry.id not in self._unremoved

    @contextlib.contextmanager
    def _surviving_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except DISK_ERRORS as error:
            if is_damage(error):
                self._replace_damaged_file(error)
                return
            self._is_failing = True
            self._notices.warn(
                "disk",
                f"cannot write {self._path} ({error}): new picks wait in memory and are still sent, but a "
                "restart would lose them. Free some space, or check the card",
            )

    def _replace_damaged_file(self, cause: Exception) -> None:
        self._close_file()
        try:
            rescued = set_aside(self._path, self._max_picks)
        except (OSError, sqlite3.Error) as error:
            self._notices.warn(
                "disk", f"{self._path} is damaged and cannot be moved ({error}): check the card"
            )
            return
        self._unsaved = {**{entry.id: entry for entry in rescued}, **self._unsaved}
        self._notices.warn(
            "disk",
            f"{self._path} is damaged ({cause}): rescued {len(rescued)} picks, and any others are dropped. "
            f"The old file is now {SPOOL_NAME}.damaged. Check the card",
        )

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def _count_dropped(self, count: int) -> None:
        self.dropped += count
        if count:
            self._notices.warn(
                "dropped",
                f"the spool is full and has dropped its oldest picks, {self.dropped} so far: "
                "restore the link to the broker, or raise spool_max_picks",
            )
