"""A model that runs each input through its network once, however many thresholds are tried on it."""

from __future__ import annotations

import hashlib
from copy import copy

import numpy as np

from ...models.card import Card
from ...models.loader import Model

_MAX_BYTES = 256_000_000
_BYTES_PER_ENTRY = 250  # what Python adds to the logits themselves


class RememberingModel(Model):
    """Once its memory is full, further inputs are simply run again."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.card, model.content, model.path)
        self._memory = _Memory()

    def with_card(self, card: Card) -> RememberingModel:
        """The same network and memory, under other thresholds and uncertainties."""
        other = copy(self)
        other.card = card
        return other

    def logits(self, batch: np.ndarray) -> np.ndarray:
        batch = np.ascontiguousarray(batch, np.float32)
        keys = [hashlib.sha1(example, usedforsecurity=False).digest() for example in batch]
        known = self._memory.logits_by_key
        if all(key in known for key in keys):
            return np.array([known[key] for key in keys])
        logits = super().logits(batch)
        if self._memory.used_bytes < _MAX_BYTES:
            known.update(zip(keys, logits.copy(), strict=True))
            self._memory.used_bytes += logits.nbytes + _BYTES_PER_ENTRY * len(keys)
        return logits


class _Memory:
    def __init__(self) -> None:
        self.logits_by_key: dict[bytes, np.ndarray] = {}
        self.used_bytes = 0
