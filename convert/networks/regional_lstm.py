"""A recurrent picker for five-minute spectrograms (after Aguilar Suarez and Given 2021)."""

from __future__ import annotations

from collections.abc import Sequence

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops

from ...edge.picking.features import LONG_FFT, LONG_HOP
from ..errors import ConvertError
from .batch_norm import BatchNorm
from .sequences import as_sequence, convolve, logits

_BINS = 3 * (LONG_FFT // 2 + 1)
_UNITS = 128
_DROPOUT = 0.02


class _Lstm(layers.Layer):
    """An LSTM over [step, example, feature], with gates in the order input, forget, cell, output.

    It is a single TensorFlow operation, which trains quickly on a CPU and which the export can
    exchange for TFLite's own LSTM. Keras's layer would become a loop that cannot be quantized.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name=name, dtype="float32")  # the operation has no bfloat16 kernel

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel = self.add_weight((input_shape[-1] + _UNITS, 4 * _UNITS), "glorot_uniform", name="kernel")
        remember = keras.initializers.Constant(np.repeat([0.0, 1.0, 0.0, 0.0], _UNITS))
        self.bias = self.add_weight((4 * _UNITS,), remember, name="bias")

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:2], _UNITS)

    def call(self, steps: tf.Tensor) -> tf.Tensor:
        at_rest, no_peephole = tf.zeros((ops.shape(steps)[1], _UNITS)), tf.zeros(_UNITS)
        return tf.raw_ops.BlockLSTMV2(
            seq_len_max=steps.shape[0],
            x=steps,
            cs_prev=at_rest,
            h_prev=at_rest,
            w=self.kernel,
            wci=no_peephole,
            wcf=no_peephole,
            wco=no_peephole,
            b=self.bias,
        ).h


def _bidirectional(steps: keras.KerasTensor, name: str) -> keras.KerasTensor:
    forward = _Lstm(name=f"{name}_forward")(steps)
    backward = ops.flip(_Lstm(name=f"{name}_backward")(ops.flip(steps, [0])), [0])
    both = BatchNorm(f"{name}_norm")(ops.concatenate([forward, backward], axis=-1))
    return layers.Dropout(_DROPOUT)(layers.ReLU()(both))


def build(window_samples: int = 30000, phases: Sequence[str] = ("P", "S")) -> keras.Model:
    """A log spectrogram [frame, 195] to a logit for each frame and phase."""
    if window_samples < LONG_FFT:
        raise ConvertError(f"regional-lstm's window must be at least {LONG_FFT} samples")
    frames = (window_samples - LONG_FFT) // LONG_HOP + 1
    spectrogram = keras.Input((frames, _BINS))
    x = layers.Dropout(_DROPOUT)(convolve(as_sequence(spectrogram), _UNITS, 16, "conv"))
    x = ops.transpose(ops.reshape(x, (-1, frames, _UNITS)), (1, 0, 2))
    x = _bidirectional(_bidirectional(x, "lstm0"), "lstm1")
    x = as_sequence(ops.transpose(x, (1, 0, 2)))
    return keras.Model(spectrogram, logits(x, len(phases)), name="regional_lstm")
