"""What the station service needs of any source."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum
from typing import Callable

from .chunk import Chunk

# Takes a kind and a text. Sources may repeat themselves: the receiver limits the rate by kind.
OnNotice = Callable[[str, str], None]


class Timing(Enum):
    """Whose clock dates the samples."""

    HOST = "host"
    GNSS = "gnss"
    REMOTE = "remote"


class LiveSource(ABC):
    """One station's samples. Making a source only checks its settings; `open` starts the I/O.

    A source waits out whatever may pass, such as a missing device, and tells of it in a notice.
    It raises SourceError only for what someone has to mend.
    """

    finished = False  # only files end
    timing = Timing.REMOTE
    silence_s = 10.0  # how long a healthy source may deliver nothing

    @property
    @abstractmethod
    def advice(self) -> str:
        """What to check when no samples come."""

    @abstractmethod
    def open(self, bookmark: str | None = None) -> None:
        """Start, from an earlier run's `bookmark` where the source keeps a history."""

    @abstractmethod
    def read(self, timeout_s: float) -> list[Chunk]:
        """Some chunks, or none once about `timeout_s` has passed."""

    @abstractmethod
    def close(self) -> None: ...

    def drain(self) -> list[Chunk]:
        """Before closing, call this until it is empty: chunks that would otherwise be lost."""
        return []

    def bookmark(self) -> str | None:
        """Where a later run should start so as to miss nothing."""
        return None
