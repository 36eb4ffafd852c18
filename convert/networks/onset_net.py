"""onset-net: a small streaming network that gives P and S logits for every sample.

All convolutions are unpadded, so an output depends on its own stretch of input alone, however long
the input is. That lets a station run it on a quarter of a second and a scan on minutes, alike.
"""

from __future__ import annotations

import keras
from keras import layers

from ...edge.picking.levelling import FRAME_FEATURES
from ...models.card import EARLY_P, FRAME_SAMPLES

STEP_SAMPLES = 2 * FRAME_SAMPLES
CLASSES = ("P", "S", EARLY_P)
# Residual blocks as (dilation, steps that it looks ahead). A clear P must be out within two seconds.
TRUNK = ((1, 1), (2, 2), (4, 4), (8, 0), (16, 0), (32, 0), (4, 4), (2, 2), (1, 1))
# S and a doubtful P can wait to see how the wave train goes on: a knock dies away, and has no S.
LATE = ((16, 16), (32, 32), (6, 6), (2, 2))
_STEM_FRAMES_EACH_SIDE = 4


def _sides(blocks: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    ahead = sum(steps for _, steps in blocks)
    return 2 * sum(dilation for dilation, _ in blocks) - ahead, ahead


def context_samples() -> int:
    """How much longer the input is than the output."""
    return STEP_SAMPLES * sum(_sides(TRUNK + LATE)) + 2 * _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES


def lookahead_samples() -> dict[str, int]:
    """How far each class's last output lies before the input's end."""
    early = _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES + STEP_SAMPLES * _sides(TRUNK)[1]
    late = early + STEP_SAMPLES * _sides(LATE)[1]
    return {"P": late, "S": late, EARLY_P: early}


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
    """[1, frames, 16] to [1, steps, 24]: for each step of 80 ms, eight logits of each class in turn."""
    frames = keras.Input((1, window_samples and window_samples // FRAME_SAMPLES, FRAME_FEATURES))
    x = _convolve(frames, 48, 4, "stem0")
    x = _convolve(x, 48, 4, "stem1")
    x = _convolve(x, filters, 4, "stem2", stride=2)
    trunk = _blocks(x, TRUNK, "trunk")
    late = _blocks(trunk, LATE, "late")
    heads = [_head(late, "p"), _head(late, "s"), _head(trunk[:, :, sum(_sides(LATE)) :], "p_early")]
    return keras.Model(frames, layers.Concatenate()(heads), name="onset_net")
