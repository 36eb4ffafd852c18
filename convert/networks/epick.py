"""EPick (Li et al. 2022, doi:10.3389/feart.2022.953007): a U-Net whose skips pass through attention."""

from __future__ import annotations

import math

import keras
from keras import layers

from ..errors import ConvertError
from .sequences import as_sequence, attend, convolve, logits, stretch

# From the finest level down: the encoder's filters, the pooling after it, and the decoder's filters.
_LEVELS = ((32, 2, 8), (32, 4, 16), (32, 4, 32), (64, 4, 64), (64, 4, 64))
_BOTTOM_FILTERS = 128
# Steps in a block of local attention on the fine levels. The coarse levels attend to the whole window.
_LOCAL_SPANS = (16, 16, 32)
_DROPOUT = 0.2
_WINDOW_MULTIPLE = math.prod(pool for _, pool, _ in _LEVELS)


def _skip(x: keras.KerasTensor, level: int, filters: int, attention: bool) -> keras.KerasTensor:
    if filters != x.shape[-1]:
        x = convolve(x, filters, 1, f"skip{level}")
    if not attention:
        return x
    span = _LOCAL_SPANS[level] if level < len(_LOCAL_SPANS) else x.shape[2]
    return x + attend(x, f"attention{level}", heads=2, head_width=min(filters // 2, 16), span=span)


def build(window_samples: int = 6144, attention: bool = True) -> keras.Model:
    """A levelled waveform [window, 3] to the logits of P, S and noise at each sample."""
    if window_samples <= 0 or window_samples % _WINDOW_MULTIPLE:
        raise ConvertError(f"epick's window must be a multiple of {_WINDOW_MULTIPLE} samples")
    waveform = keras.Input((window_samples, 3))
    x, skips = as_sequence(waveform), []
    for level, (filters, pool, decoder_filters) in enumerate(_LEVELS):
        x = convolve(x, filters, 3, f"encoder{level}")
        if level > 1:
            x = x + convolve(x, filters, 3, f"encoder{level}_again")
        skips.append(_skip(x, level, decoder_filters, attention))
        x = layers.MaxPooling2D((1, pool))(x)
        if level >= len(_LOCAL_SPANS):
            x = layers.Dropout(_DROPOUT)(x)
    x = layers.Dropout(_DROPOUT)(convolve(x, _BOTTOM_FILTERS, 3, "bottom"))
    for level, (_, pool, filters) in reversed(list(enumerate(_LEVELS))):
        x = convolve(stretch(x, pool, filters, f"up{level}") + skips[level], filters, 3, f"decoder{level}")
    return keras.Model(waveform, logits(x, phases=2, noise_class=True), name="epick")
