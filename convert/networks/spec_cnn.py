"""Spec-CNN, the convolutional baseline of the Seismo-Performer paper."""

from __future__ import annotations

import keras
from keras import layers, ops

from .batch_norm import BatchNorm


def build() -> keras.Model:
    """A spectrogram [22, 33, 3] to the logits of P, S and noise."""
    x = spectrogram = keras.Input((22, 33, 3))
    for number, filters in enumerate((32, 64, 128)):
        x = layers.Conv2D(filters, 3, padding="same", name=f"conv{number}")(x)
        x = layers.MaxPooling2D(2)(layers.ReLU()(BatchNorm(f"conv{number}_norm")(x)))
    x = layers.Dense(80, "relu", name="hidden")(ops.reshape(x, (-1, 1024)))
    return keras.Model(spectrogram, layers.Dense(3, name="logits")(x), name="spec_cnn")
