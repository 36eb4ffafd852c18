"""Keeps the work on cuttings out of the way of picks, as all threads share one interpreter."""

from __future__ import annotations

import threading
import time

_PAUSE_FOR_WORK = 4  # while picks are being located, a thread takes a fifth of the time
_LONGEST_PAUSE_S = 2.0


class Courtesy:
    """Shared by the threads that give way. The locator sets `is_locating`."""

    def __init__(self) -> None:
        self.is_locating = False
        self._stopping = threading.Event()
        self._own = threading.local()

    @property
    def is_stopping(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        self._stopping.set()

    def sleep(self, seconds: float) -> None:
        self._stopping.wait(seconds)

    def give_way(self) -> None:
        """Pauses in proportion to the calling thread's work since its last call."""
        worked_s = time.thread_time() - getattr(self._own, "cpu_s", 0.0)
        if self.is_locating:
            self.sleep(min(_PAUSE_FOR_WORK * worked_s, _LONGEST_PAUSE_S))
        self._own.cpu_s = time.thread_time()
