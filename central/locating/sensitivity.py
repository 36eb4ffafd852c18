"""How far each site hears, compared with the others. A quiet one on rock picks what a nearer one misses."""

from __future__ import annotations

import numpy as np

_STEP = 0.06
_LEAK = 0.01
_LIMIT = 1.0
_REMEMBERED_EVENTS = 1000


class Sensitivity:
    """Learned from the events of a sequence, in a few dozen of them. It is not stored."""

    def __init__(self, site_count: int) -> None:
        self._log_gains = np.zeros((site_count, 2))
        self._counted: dict[str, None] = {}

    @property
    def range_factors(self) -> np.ndarray:
        """[site, phase]: an event seems so many times as far away as it is."""
        return np.exp(-self._log_gains)

    def learn(self, event_id: str, picked: np.ndarray, chance: np.ndarray) -> None:
        """From which sites and phases a finished event has, and the chance that was given to each."""
        if event_id in self._counted:
            return
        self._counted[event_id] = None
        if len(self._counted) > _REMEMBERED_EVENTS:
            del self._counted[next(iter(self._counted))]
        self._log_gains = np.clip((1 - _LEAK) * self._log_gains + _STEP * (picked - chance), -_LIMIT, _LIMIT)
