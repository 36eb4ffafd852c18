"""Generalized Phase Detection (Ross et al. 2018)."""

from __future__ import annotations

import keras
from keras import layers, ops

from .batch_norm import BatchNorm


def build() -> keras.Model:
    """A waveform [400, 3] to the logits of P, S and noise."""
    waveform = keras.Input((400, 3))
    # TFLite has only two-dimensional convolutions, and folds batch norm only into those.
    x = ops.reshape(waveform, (-1, 1, 400, 3))
    for number, (filters, width) in enumerate(((32, 21), (64, 15), (128, 11), (256, 9))):
        x = layers.Conv2D(filters, (1, width), padding="same", name=f"conv{number}")(x)
        x = layers.MaxPooling2D((1, 2))(layers.ReLU()(BatchNorm(f"conv{number}_norm")(x)))
    x = ops.reshape(x, (-1, 6400))
    for number in range(2):
        x = layers.Dense(200, name=f"hidden{number}")(x)
        x = layers.ReLU()(BatchNorm(f"hidden{number}_norm")(x))
    return keras.Model(waveform, layers.Dense(3, name="logits")(x), name="gpd")
