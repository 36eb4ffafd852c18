"""How long to wait before trying again."""

from __future__ import annotations

import random


class Backoff:
    """Doubles up to a limit. The waits are scattered, so that a fleet does not return all at once."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def next_s(self) -> float:
        wait_s, self._next_s = self._next_s, min(2 * self._next_s, self._longest_s)
        return wait_s * random.uniform(0.7, 1)

    def reset(self) -> None:
        self._next_s = self._first_s
