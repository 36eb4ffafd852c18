"""How many alerts may go out."""

from __future__ import annotations

_BURST = 5
_S_PER_ALERT = 600.0


class Allowance:
    """A few at once, and then one every ten minutes."""

    def __init__(self) -> None:
        self._left = float(_BURST)
        self._counted_s: float | None = None

    def left(self, now_s: float) -> int:
        if self._counted_s is not None:
            self._left = min(self._left + max(now_s - self._counted_s, 0) / _S_PER_ALERT, _BURST)
        self._counted_s = now_s
        return int(self._left)

    def spend(self) -> None:
        self._left = max(self._left - 1, 0)
