"""Progress on standard error: one line that is redrawn on a terminal, and a line now and then in a log."""

from __future__ import annotations

import sys
import time

_TERMINAL_INTERVAL_S = 0.2
_LOG_INTERVAL_S = 10.0
_ERASE_LINE = "\r\x1b[K"


class Progress:
    def __init__(self, label: str, total: int) -> None:
        self._label, self._total = label, max(total, 1)
        self._is_terminal = sys.stderr.isatty()
        self._interval_s = _TERMINAL_INTERVAL_S if self._is_terminal else _LOG_INTERVAL_S
        self._started_s = self._shown_s = time.monotonic()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, done: int) -> None:
        now_s = time.monotonic()
        if now_s - self._shown_s < self._interval_s or not done:
            return
        self._shown_s = now_s
        share = min(done / self._total, 1)
        left_s = (now_s - self._started_s) * (1 - share) / share
        left = f"{left_s:.0f} s" if left_s < 120 else f"{left_s / 60:.0f} min"
        line = f"{self._label}: {share:.0%}, about {left} left"
        sys.stderr.write(_ERASE_LINE + line if self._is_terminal else line + "\n")
        sys.stderr.flush()

    def clear(self) -> None:
        """Make room for other output."""
        if self._is_terminal:
            sys.stderr.write(_ERASE_LINE)
            sys.stderr.flush()
