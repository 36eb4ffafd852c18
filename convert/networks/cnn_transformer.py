"""A CNN that encodes 2 s pieces for a Transformer encoder (after Bornstein 2020)."""

from __future__ import annotations

import keras
import numpy as np
from keras import layers, ops

from ..errors import ConvertError
from .sequences import as_sequence, attend, convolve, logits, pointwise, stretch

_FULL_WINDOW_SAMPLES = 6000
_STEP_SAMPLES, _TOKEN_STEPS = 10, 5
_TOKEN_SAMPLES = _STEP_SAMPLES * _TOKEN_STEPS
_FILTERS, _WIDTH, _HIDDEN, _BLOCKS = 48, 64, 128, 2
# For each head, how much a score falls for each token that it looks back and ahead.
_SLOPES = ((0.05, 1.0), (1.0, 0.05), (0.3, 0.3), (0.1, 0.1))


class _Positions(layers.Layer):
    """Adds sinusoidal positions. In training, a short window stands anywhere within a full one."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        count = max(input_shape[2], _FULL_WINDOW_SAMPLES // _TOKEN_SAMPLES)
        angles = np.arange(count)[:, None] / 10_000 ** np.linspace(0, 1, _WIDTH // 2, endpoint=False)
        self._table = np.hstack([np.sin(angles), np.cos(angles)]).astype(np.float32)
        self._seeds = keras.random.SeedGenerator()

    def call(self, tokens: keras.KerasTensor, training: bool = False) -> keras.KerasTensor:
        count, table = tokens.shape[2], ops.cast(self._table, tokens.dtype)
        if not training:
            return tokens + table[:count]
        shape = (ops.shape(tokens)[0], 1, 1)
        first = keras.random.randint(shape, 0, len(self._table) - count + 1, seed=self._seeds)
        return tokens + ops.take(table, first + ops.arange(count), axis=0)


def _nearness(count: int) -> np.ndarray:
    """Attention's bias towards near tokens, without which it must first learn which tokens are near."""
    ahead = np.arange(count)[None] - np.arange(count)[:, None]
    return np.stack([np.minimum(back * ahead, -forth * ahead) for back, forth in _SLOPES]).astype(np.float32)


def _encoder_block(tokens: keras.KerasTensor, name: str) -> keras.KerasTensor:
    count, heads = tokens.shape[2], len(_SLOPES)
    normed = layers.LayerNormalization(name=f"{name}_attention_norm")(tokens)
    tokens = tokens + attend(normed, name, heads, _WIDTH // heads, count, _nearness(count))
    normed = layers.LayerNormalization(name=f"{name}_perceptron_norm")(tokens)
    hidden = pointwise(normed, _HIDDEN, f"{name}_expand", activation="relu")
    return tokens + pointwise(hidden, _WIDTH, f"{name}_reduce", kernel_initializer="zeros")


def _distance_unit(sequence: keras.KerasTensor) -> keras.KerasTensor:
    """One vector for all tokens. Random biases spread the ReLUs' bends over the range of distances."""
    spread = keras.initializers.RandomUniform(-0.3, 0.3)
    hidden = pointwise(
        sequence[:, :, :1, 3:], 16, "distance_hidden", activation="relu", bias_initializer=spread
    )
    return pointwise(hidden, _WIDTH, "distance")


def build(window_samples: int = _FULL_WINDOW_SAMPLES, distance: str | None = None) -> keras.Model:
    """A levelled waveform [window, 3] to P and S logits, ten a second.

    With a distance unit "before" or "after" the encoder, a fourth channel holds the distance.
    """
    if window_samples <= 0 or window_samples % _TOKEN_SAMPLES:
        raise ConvertError(f"cnn-transformer's window must be a multiple of {_TOKEN_SAMPLES} samples")
    if distance not in (None, "before", "after"):
        raise ConvertError(f"the distance unit goes 'before' or 'after' the encoder, not {distance!r}")
    inputs = keras.Input((window_samples, 4 if distance else 3))
    sequence = as_sequence(inputs)
    # Each token sees 2 s. Pieces overlap, so one pass of the CNN over the window serves them all.
    steps = convolve(sequence[..., :3] if distance else sequence, 32, 10, "stem0", stride=5)
    steps = convolve(steps, _FILTERS, 4, "stem1", stride=2)
    for dilation in (1, 2, 4):
        steps = steps + convolve(steps, _FILTERS, 3, f"dilated{dilation}", dilation=dilation)
    tokens = _Positions(name="positions")(
        convolve(steps, _WIDTH, _TOKEN_STEPS, "pieces", stride=_TOKEN_STEPS)
    )
    if distance == "before":
        tokens = tokens + _distance_unit(sequence)
    for number in range(_BLOCKS):
        tokens = _encoder_block(tokens, f"block{number}")
    if distance == "after":
        tokens = tokens + _distance_unit(sequence)
    context = stretch(
        layers.LayerNormalization(name="encoder_norm")(tokens), _TOKEN_STEPS, _FILTERS, "context"
    )
    hidden = convolve(context + steps, _FILTERS, 1, "head")
    return keras.Model(inputs, logits(hidden, phases=2), name="cnn_transformer")
