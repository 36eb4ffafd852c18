"""A log that stays small, however long a fault lasts."""

from __future__ import annotations

import logging
import threading
import time
from dataclasses import dataclass
from typing import Callable

_BURST_LINES = 10
_S_PER_LINE = 900.0
_REPEAT_AFTER_S = 3600.0
_MAX_LINE_LENGTH = 500

_log = logging.getLogger("shakepick.station")


@dataclass
class _Kind:
    allowance: float
    counted_s: float
    last_text: str = ""
    last_said_s: float = 0.0
    held: tuple[int, str] | None = None  # level and text
    held_count: int = 0


class Notices:
    """Each kind gets a burst of lines, and then one every 15 minutes: the latest, with a count.

    Any thread may call it.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._kinds: dict[str, _Kind] = {}
        self._lock = threading.Lock()

    def inform(self, kind: str, text: str) -> None:
        self._add(kind, logging.INFO, text)

    def warn(self, kind: str, text: str) -> None:
        self._add(kind, logging.WARNING, text)

    def release(self, *, everything: bool = False) -> None:
        """Log the held lines whose turn has come. Call it now and then, and with `everything` at the end."""
        with self._lock:
            for state in self._kinds.values():
                self._say_held(state, everything)

    def _add(self, kind: str, level: int, text: str) -> None:
        with self._lock:
            now_s = self._clock()
            state = self._kinds.setdefault(kind, _Kind(_BURST_LINES, now_s))
            if text == state.last_text and not state.held and now_s - state.last_said_s < _REPEAT_AFTER_S:
                return
            state.held = (level, text)
            state.held_count += 1
            self._say_held(state, False)

    def _say_held(self, state: _Kind, forced: bool) -> None:
        now_s = self._clock()
        state.allowance = min(state.allowance + (now_s - state.counted_s) / _S_PER_LINE, _BURST_LINES)
        state.counted_s = now_s
        if state.held is None or (state.allowance < 1 and not forced):
            return
        level, text = state.held
        line = "".join(letter if letter.isprintable() else " " for letter in text[:_MAX_LINE_LENGTH])
        more = f" (after {state.held_count - 1} more of this kind)" if state.held_count > 1 else ""
        _log.log(level, "%s%s", line, more)
        state.allowance -= 1
        state.last_text, state.last_said_s, state.held, state.held_count = text, now_s, None, 0
