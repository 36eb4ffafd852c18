"""onset-net: a small streaming network that gives P and S logits for every sample.

All convolutions are unpadded, so an output depends on its own stretch of input alone, however long
the input is. That lets a station run it on a quarter of a second and a scan on minutes, alike.
"""

from __future__ import annotations

import keras
from keras import layers

from ...edge.picking.levelling import FRAME_FEATURES, FRAME_SAMPLES

STEP_SAMPLES = 2 * FRAME_SAMPLES
# Residual blocks as (dilation, steps that it looks ahead). P must be out within two seconds.
TRUNK = ((1, 1), (2, 2), (4, 4), (8, 0), (16, 0), (32, 0), (4, 4), (2, 2), (1, 1))
# S can wait, and gains from seeing how the wave train goes on.
S_BRANCH = ((16, 16), (6, 6), (2, 2))
_STEM_FRAMES_EACH_SIDE = 4


def _sides(blocks: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    ahead = sum(steps for _, steps in blocks)
    return 2 * sum(dilation for dilation, _ in blocks) - ahead, ahead


def context_samples() -> int:
    """How much longer the input is than the output."""
    return STEP_SAMPLES * sum(_sides(TRUNK + S_BRANCH)) + 2 * _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES


def lookahead_samples() -> dict[str, int]:
    """How far each phase's last output lies before the input's end."""
    stem = _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES
    return {
        "P": stem + STEP_SAMPLES * _sides(TRUNK)[1],
        "S": stem + STEP_SAMPLES * _sides(TRUNK + S_BRANCH)[1],
    }


def _convolve(
    x: keras.KerasTensor, filters: int, width: int, name: str, stride: int = 1, dilation: int = 1
) -> keras.KerasTensor:
    x = layers.Conv2D(
        filters, (1, width), strides=(1, stride), dilation_rate=(1, dilation), use_bias=False, name=name
    )(x)
    return layers.ReLU()(layers.BatchNormalization(momentum=0.95, name=f"{name}_norm")(x))


def _blocks(x: keras.KerasTensor, blocks: tuple[tuple[int, int], ...], name: str) -> keras.KerasTensor:
    for number, (dilation, ahead) in enumerate(blocks):
        change = _convolve(x, x.shape[-1], 3, f"{name}{number}", dilation=dilation)
        x = layers.Add()([x[:, :, 2 * dilation - ahead : -ahead or None], change])
    return x


def _head(x: keras.KerasTensor, name: str) -> keras.KerasTensor:
    x = _convolve(x, 32, 1, f"{name}_hidden")
    rare = keras.initializers.Constant(-4.0)
    return layers.Conv2D(STEP_SAMPLES, 1, bias_initializer=rare, name=name)(x)


def build(window_samples: int | None = None, filters: int = 64) -> keras.Model:
    """[1, frames, 16] to [1, steps, 16]: eight P logits, then eight S logits, for each step of 80 ms."""
    frames = keras.Input((1, window_samples and window_samples // FRAME_SAMPLES, FRAME_FEATURES))
    x = _convolve(frames, 48, 4, "stem0")
    x = _convolve(x, 48, 4, "stem1")
    x = _convolve(x, filters, 4, "stem2", stride=2)
    trunk = _blocks(x, TRUNK, "trunk")
    p = _head(trunk[:, :, sum(_sides(S_BRANCH)) :], "p")
    s = _head(_blocks(trunk, S_BRANCH, "s_branch"), "s")
    return keras.Model(frames, layers.Concatenate()([p, s]), name="onset_net")
