"""Real numbers as the integers of TFLite's quantization scheme."""

from __future__ import annotations

import numpy as np

from .graph import Tensor

_LEAST_WEIGHT_PEAK = 1e-4  # a filter of zeros still needs a scale that the kernels accept
_LEAST_RANGE = 0.05  # and so does an activation that never moves
_INT32_LIMIT = 2**30  # leaves room for the sum of products


def set_int8_range(tensor: Tensor, low: float, high: float) -> None:
    """Zero must be exact, since it pads."""
    low = min(low, 0.0)
    scale = max(max(high, 0.0) - low, _LEAST_RANGE) / 255
    tensor.dtype, tensor.scale = "int8", np.array([scale], np.float32)
    tensor.zero_point = round(-low / scale) - 128


def quantized_weights(weights: Tensor, *, per_filter: bool, least_scale: np.ndarray | float = 0.0) -> Tensor:
    """Symmetric int8. `least_scale` is by filter."""
    assert weights.constant is not None
    filters = weights.constant.reshape(len(weights.constant), -1)
    scale = np.maximum(np.maximum(np.abs(filters).max(axis=1), _LEAST_WEIGHT_PEAK) / 127, least_scale)
    scale = (scale if per_filter else scale.max(keepdims=True)).astype(np.float32)
    steps = np.round(filters / scale[:, None]).astype(np.int8)
    return Tensor.of(weights.name, steps.reshape(weights.constant.shape), scale)


def least_weight_scale(bias: np.ndarray, source: Tensor) -> np.ndarray:
    """The finest weights at which the bias still fits into 32 bits."""
    assert source.scale is not None
    return np.abs(bias) / (source.scale * _INT32_LIMIT)


def quantized_bias(name: str, bias: np.ndarray, source: Tensor, weights: Tensor) -> Tensor:
    assert source.scale is not None
    scale = source.scale * weights.scale
    return Tensor.of(
        name, np.round(np.clip(bias / scale, -_INT32_LIMIT, _INT32_LIMIT)).astype(np.int32), scale
    )
