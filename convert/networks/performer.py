"""The Seismo-Performer (Stepnov, Chernykh and Konovalov 2021, doi:10.3390/s21186290).

Tokens are kept as rows of one matrix, [window * token, feature], so that every dense layer is a
single matrix product, in training and on a station.
"""

from __future__ import annotations

import keras
from keras import layers, ops

_FRAMES, _BINS, _PATCH_BINS = 22, 33, 3
_PATCHES = _BINS // _PATCH_BINS
_TOKENS = _PATCHES + 1
_WIDTH, _HIDDEN, _HEADS = 48, 96, 2
_HEAD_WIDTH = _WIDTH // _HEADS
_KERNEL_FLOOR = 0.001
_EPSILON = 1e-6
_DROPOUT = 0.1


class _Tokens(layers.Layer):
    """Puts the class token before the patches and adds the learned positions."""

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        small = keras.initializers.RandomNormal(stddev=0.05)
        self.class_token = self.add_weight((1, 1, _WIDTH), small, name="class_token")
        self.positions = self.add_weight((_TOKENS, _WIDTH), small, name="positions")

    def call(self, patches: keras.KerasTensor) -> keras.KerasTensor:
        # Padding, unlike tiling the token, does not need to know the batch size.
        offsets = ops.pad(self.class_token, ((0, 0), (0, _PATCHES), (0, 0))) + self.positions
        return ops.pad(patches, ((0, 0), (1, 0), (0, 0))) + offsets


def _class_rows(rows: keras.KerasTensor) -> keras.KerasTensor:
    return ops.reshape(rows, (-1, _TOKENS * _WIDTH))[:, :_WIDTH]


def _heads(rows: keras.KerasTensor, tokens: int) -> keras.KerasTensor:
    if tokens == 1:
        return ops.reshape(rows, (-1, _HEADS, 1, _HEAD_WIDTH))
    return ops.transpose(ops.reshape(rows, (-1, tokens, _HEADS, _HEAD_WIDTH)), (0, 2, 1, 3))


def _attention(normed: keras.KerasTensor, name: str, class_only: bool) -> keras.KerasTensor:
    """FAVOR+ with the ReLU kernel. For twelve tokens, the weights are cheapest written out."""

    def project(rows: keras.KerasTensor, part: str, activation: str | None = None) -> keras.KerasTensor:
        return layers.Dense(_WIDTH, activation, use_bias=False, name=f"{name}_{part}")(rows)

    asking, count = (_class_rows(normed), 1) if class_only else (normed, _TOKENS)
    queries = _heads(project(asking, "query", "relu"), count) + _KERNEL_FLOOR
    keys = _heads(project(normed, "key", "relu"), _TOKENS) + _KERNEL_FLOOR
    values = _heads(project(normed, "value"), _TOKENS)
    weights = ops.matmul(queries, ops.transpose(keys, (0, 1, 3, 2)))
    mixed = ops.matmul(weights / ops.sum(weights, axis=-1, keepdims=True), values)
    if not class_only:
        mixed = ops.transpose(mixed, (0, 2, 1, 3))
    return project(ops.reshape(mixed, (-1, _WIDTH)), "output")


def _perceptron(rows: keras.KerasTensor, name: str) -> keras.KerasTensor:
    rows = layers.Dense(_HIDDEN, "gelu", name=f"{name}_expand")(rows)
    return layers.Dropout(_DROPOUT)(layers.Dense(_WIDTH, "gelu", name=f"{name}_reduce")(rows))


def _block(rows: keras.KerasTensor, name: str, class_only: bool) -> keras.KerasTensor:
    norm = layers.LayerNormalization(epsilon=_EPSILON, name=f"{name}_norm")
    rows = (_class_rows(rows) if class_only else rows) + _attention(norm(rows), name, class_only)
    return rows + _perceptron(norm(rows), name)


def build() -> keras.Model:
    """A spectrogram [22, 33, 3] to the logits of P, S and noise."""
    spectrogram = keras.Input((_FRAMES, _BINS, 3))
    patches = ops.transpose(ops.reshape(spectrogram, (-1, _FRAMES, _PATCHES, _PATCH_BINS * 3)), (0, 2, 1, 3))
    patches = layers.Dense(_WIDTH, name="embedding")(ops.reshape(patches, (-1, _FRAMES * _PATCH_BINS * 3)))
    rows = ops.reshape(_Tokens(name="tokens")(ops.reshape(patches, (-1, _PATCHES, _WIDTH))), (-1, _WIDTH))
    rows = _block(rows, "block0", class_only=False)
    # The head reads the class token alone, so the last block need not update the others.
    rows = _block(rows, "block1", class_only=True)
    rows = _perceptron(layers.LayerNormalization(epsilon=_EPSILON, name="head_norm")(rows), "head")
    return keras.Model(spectrogram, layers.Dense(3, name="logits")(rows), name="performer")
