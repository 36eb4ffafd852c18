"""Proof that a model runs on this machine, before any data depend on it."""

from __future__ import annotations

import numpy as np

from ...models.errors import ModelError
from ...models.loader import Model


def try_inference(model: Model) -> None:
    if not model.has_network:
        return
    size = int(np.prod(model.card.input_shape))
    batch = np.sin(np.arange(size, dtype=np.float32)).reshape(1, *model.card.input_shape)
    if not np.isfinite(model.logits(batch)).all():
        raise ModelError(
            f"{model.card.name} gives NaN on this machine: reinstall the runtime, or convert it again"
        )
