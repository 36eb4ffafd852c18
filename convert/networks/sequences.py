"""Parts that the long-window networks share.

Sequences are [example, 1, step, feature]: TFLite has only two-dimensional convolutions, folds batch
norm only into those, and gives each of their filters an int8 scale of its own.
"""

from __future__ import annotations

import keras
import numpy as np
from keras import layers, ops

from .batch_norm import BatchNorm

_RARE_LOGIT = -4.0


def as_sequence(steps: keras.KerasTensor) -> keras.KerasTensor:
    return ops.reshape(steps, (-1, 1, *steps.shape[1:]))


def convolve(
    x: keras.KerasTensor, filters: int, width: int, name: str, stride: int = 1, dilation: int = 1
) -> keras.KerasTensor:
    """Convolution, batch norm and ReLU."""
    convolution = layers.Conv2D(
        filters, (1, width), (1, stride), "same", dilation_rate=(1, dilation), use_bias=False, name=name
    )
    return layers.ReLU()(BatchNorm(f"{name}_norm")(convolution(x)))


def pointwise(x: keras.KerasTensor, features: int, name: str, **options: object) -> keras.KerasTensor:
    return layers.Conv2D(features, 1, name=name, **options)(x)


def stretch(x: keras.KerasTensor, factor: int, filters: int, name: str) -> keras.KerasTensor:
    """A transposed convolution as wide as its stride, which is one matrix product and a reshape."""
    return ops.reshape(pointwise(x, factor * filters, name), (-1, 1, factor * x.shape[2], filters))


def attend(
    x: keras.KerasTensor, name: str, heads: int, head_width: int, span: int, bias: np.ndarray | None = None
) -> keras.KerasTensor:
    """What multi-head self-attention within blocks of `span` steps adds to `x`. At first that is zero."""

    def project(part: str, gain: float = 1) -> keras.KerasTensor:
        projected = pointwise(x, heads * head_width, f"{name}_{part}")
        projected = projected if gain == 1 else projected * gain
        return ops.transpose(ops.reshape(projected, (-1, span, heads, head_width)), (0, 2, 1, 3))

    scores = ops.matmul(project("query", head_width**-0.5), ops.transpose(project("key"), (0, 1, 3, 2)))
    mixed = ops.matmul(ops.softmax(scores if bias is None else scores + bias), project("value"))
    mixed = ops.reshape(ops.transpose(mixed, (0, 2, 1, 3)), (-1, 1, x.shape[2], heads * head_width))
    return pointwise(mixed, x.shape[-1], f"{name}_output", kernel_initializer="zeros")


def logits(x: keras.KerasTensor, phases: int, noise_class: bool = False) -> keras.KerasTensor:
    """[example, step, class]. Arrivals start out as rare as they are, which saves the first steps."""
    prior = keras.initializers.Constant([_RARE_LOGIT] * phases + [0.0] * noise_class)
    small = keras.initializers.VarianceScaling(0.1)
    x = pointwise(x, phases + noise_class, "logits", kernel_initializer=small, bias_initializer=prior)
    return ops.reshape(x, (-1, *x.shape[2:]))
