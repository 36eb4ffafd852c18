"""onset-net: a small streaming network that gives P and S logits for every sample.

All convolutions are unpadded, so an output depends on its own stretch of input alone, however long
the input is. That lets a station run it on a quarter of a second and a scan on minutes, alike.
"""

from __future__ import annotations

import keras
from keras import layers, ops

from ...edge.picking.levelling import FRAME_FEATURES
from ...models.card import EARLY_P, FRAME_SAMPLES

STEP_SAMPLES = 2 * FRAME_SAMPLES
CLASSES = ("P", "S", EARLY_P)
# Residual blocks as (dilation, steps that it looks ahead). A clear P must be out within two seconds.
TRUNK = ((1, 1), (2, 2), (4, 4), (8, 0), (16, 0), (32, 0), (4, 4), (2, 2), (1, 1))
# A narrow path that reaches back another 48 s, so that a regional S still knows of its P.
MEMORY = ((44, 0), (86, 0), (170, 0))
MEMORY_FILTERS = 16
# S and a doubtful P can wait to see how the wave train goes on: a knock dies away, and has no S.
LATE = ((16, 16), (32, 32), (6, 6), (2, 2))
_STEM_FRAMES_EACH_SIDE = 4


def _sides(blocks: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    ahead = sum(steps for _, steps in blocks)
    return 2 * sum(dilation for dilation, _ in blocks) - ahead, ahead


def context_samples(memory_filters: int = 0) -> int:
    """How much longer the input is than the output."""
    blocks = TRUNK + LATE + (MEMORY if memory_filters else ())
    return STEP_SAMPLES * sum(_sides(blocks)) + 2 * _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES


def lookahead_samples() -> dict[str, int]:
    """How far each class's last output lies before the input's end."""
    early = _STEM_FRAMES_EACH_SIDE * FRAME_SAMPLES + STEP_SAMPLES * _sides(TRUNK)[1]
    late = early + STEP_SAMPLES * _sides(LATE)[1]
    return {"P": late, "S": late, EARLY_P: early}


def _with_past(x: keras.KerasTensor, steps: int, is_padded: bool) -> keras.KerasTensor:
    if not (is_padded and steps):
        return x
    return ops.concatenate([ops.tile(x[:, :, :1], (1, 1, steps, 1)), x], axis=2)


def _convolve(
    x: keras.KerasTensor, filters: int, width: int, name: str, stride: int = 1, dilation: int = 1
) -> keras.KerasTensor:
    x = layers.Conv2D(
        filters, (1, width), strides=(1, stride), dilation_rate=(1, dilation), use_bias=False, name=name
    )(x)
    return layers.ReLU()(layers.BatchNormalization(momentum=0.95, name=f"{name}_norm")(x))


def _blocks(
    x: keras.KerasTensor, blocks: tuple[tuple[int, int], ...], name: str, is_padded: bool
) -> keras.KerasTensor:
    for number, (dilation, ahead) in enumerate(blocks):
        x = _with_past(x, 2 * dilation, is_padded)
        change = _convolve(x, x.shape[-1], 3, f"{name}{number}", dilation=dilation)
        x = layers.Add()([x[:, :, 2 * dilation - ahead : -ahead or None], change])
    return x


def _latest(x: keras.KerasTensor, blocks: tuple[tuple[int, int], ...], is_padded: bool) -> keras.KerasTensor:
    """As many of its last steps as these blocks leave."""
    return x if is_padded else x[:, :, sum(_sides(blocks)) :]


def _head(x: keras.KerasTensor, name: str) -> keras.KerasTensor:
    x = _convolve(x, 32, 1, f"{name}_hidden")
    rare = keras.initializers.Constant(-4.0)
    return layers.Conv2D(STEP_SAMPLES, 1, bias_initializer=rare, name=name)(x)


def build(
    window_samples: int | None = None, filters: int = 64, memory_filters: int = 0, is_padded: bool = False
) -> keras.Model:
    """[1, frames, 16] to [1, steps, 24]: for each step of 80 ms, eight logits of each class in turn.

    `is_padded` is for training, which then spends nothing on context: the output is as long as the input,
    as if the first frame had lasted for ever.
    """
    x = frames = keras.Input((1, window_samples and window_samples // FRAME_SAMPLES, FRAME_FEATURES))
    for number, (stem_filters, stride) in enumerate(((48, 1), (48, 1), (filters, 2))):
        x = _convolve(_with_past(x, 4 - stride, is_padded), stem_filters, 4, f"stem{number}", stride)
    trunk = _blocks(x, TRUNK, "trunk", is_padded)
    if memory_filters:
        memory = _blocks(_convolve(trunk, memory_filters, 1, "memory_in"), MEMORY, "memory", is_padded)
        trunk = layers.Add()([_latest(trunk, MEMORY, is_padded), _convolve(memory, filters, 1, "memory_out")])
    late = _blocks(trunk, LATE, "late", is_padded)
    heads = [_head(late, "p"), _head(late, "s"), _head(_latest(trunk, LATE, is_padded), "p_early")]
    return keras.Model(frames, layers.Concatenate()(heads), name="onset_net")
