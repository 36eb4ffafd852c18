"""Proof that a model runs on this machine, before any data depend on it."""

from __future__ import annotations

import numpy as np

from ...models.errors import ModelError
from ...models.loader import Model
from ...models.stream import PACKET_STEPS


def try_inference(model: Model) -> None:
    if not model.has_network:
        return
    card = model.card
    if card.kind == "streaming":
        # As the station calls it: a whole window would keep an interpreter of its own.
        logits = model.stream()(_wave(PACKET_STEPS * card.step_frames, card.input_shape[-1]))
    else:
        logits = model.logits(_wave(1, *card.input_shape))
    if not np.isfinite(logits).all():
        raise ModelError(f"{card.name} gives NaN on this machine: reinstall the runtime, or convert it again")


def _wave(*shape: int) -> np.ndarray:
    return np.sin(np.arange(np.prod(shape), dtype=np.float32)).reshape(shape)
