"""Causal filters that keep their state, in numpy alone: scipy.signal would triple a station's memory."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Tuple

import numpy as np

from ...models.card import Card
from .grid import RATE_HZ

# Second-order sections: b0, b1, b2, a1, a2.
Sections = Tuple[Tuple[float, float, float, float, float], ...]
_BLOCK = 32
_NEGLIGIBLE = 1e-30


def butterworth(highpass_hz: float, lowpass_hz: float | None = None, corners: int = 4) -> Sections:
    """The same high-pass or band-pass as ObsPy's, for an even number of corners."""
    prototype = np.exp(1j * np.pi * (2 * np.arange(corners // 2) + 1 + corners) / (2 * corners))
    low = math.tan(math.pi * highpass_hz / RATE_HZ)
    if lowpass_hz is None:
        poles, zeros, passband = low / prototype, (1.0, -2.0, 1.0), -1 + 0j
    else:
        high = math.tan(math.pi * lowpass_hz / RATE_HZ)
        half = prototype * (high - low) / 2
        root = np.sqrt(half**2 - low * high)
        centre = 1j * math.sqrt(low * high)
        poles, zeros = np.concatenate([half + root, half - root]), (1.0, 0.0, -1.0)
        passband = (1 + centre) / (1 - centre)
    sections = []
    for pole in (1 + poles) / (1 - poles):
        a1, a2 = -2 * pole.real, abs(pole) ** 2
        gain = float(abs(np.polyval([1, a1, a2], passband) / np.polyval(zeros, passband)))
        sections.append((gain * zeros[0], gain * zeros[1], gain * zeros[2], a1, a2))
    return tuple(sections)


def card_filter(card: Card) -> Sections:
    return butterworth(card.highpass_hz, card.lowpass_hz, card.filter_corners)


def _step(sections: Sections, state: np.ndarray, value: np.ndarray) -> np.ndarray:
    """One sample through the cascade, for many independent filters at once. Updates `state`."""
    for number, (b0, b1, b2, a1, a2) in enumerate(sections):
        first, second = state[:, 2 * number], state[:, 2 * number + 1]
        output = b0 * value + first
        first[:] = b1 * value - a1 * output + second
        second[:] = b2 * value - a2 * output
        value = output
    return value


@lru_cache(maxsize=16)
def _block_response(sections: Sections) -> tuple[np.ndarray, list[np.ndarray]]:
    """How a block's outputs, and the state after each sample, follow from [state, inputs]."""
    order = 2 * len(sections)
    unit = np.eye(order + _BLOCK)
    state = unit[:, :order].copy()
    outputs, states = [], []
    for sample in range(_BLOCK):
        outputs.append(_step(sections, state, unit[:, order + sample]))
        states.append(state[: order + sample + 1].copy())
    return np.stack(outputs, axis=1), states


class LinearFilter:
    """A recursive filter run as matrix products over blocks, which numpy does at compiled speed."""

    def __init__(self, sections: Sections) -> None:
        self._outputs, self._states = _block_response(sections)
        self._order = 2 * len(sections)
        self._state = np.zeros(self._order)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        filtered = np.empty(len(values))
        whole = len(values) - len(values) % _BLOCK
        if whole:
            self._filter_blocks(values[:whole].reshape(-1, _BLOCK), filtered[:whole].reshape(-1, _BLOCK))
        rest = len(values) - whole
        if rest:
            known = np.concatenate([self._state, values[whole:]])
            filtered[whole:] = known @ self._outputs[: len(known), :rest]
            self._state = known @ self._states[rest - 1]
        return filtered

    def _filter_blocks(self, blocks: np.ndarray, filtered: np.ndarray) -> None:
        order = self._order
        known = np.empty((len(blocks), order + _BLOCK))
        known[:, order:] = blocks
        carry, intake = self._states[-1][:order], self._states[-1][order:]
        states = np.concatenate([self._state[None], known[:, order:] @ intake])
        # A prefix scan by doubling hands each block's state on to all later blocks.
        reach = 1
        while reach < len(states) and np.abs(carry).max() > _NEGLIGIBLE:
            states[reach:] += states[:-reach] @ carry
            carry, reach = carry @ carry, 2 * reach
        known[:, :order] = states[:-1]
        self._state = states[-1].copy()
        np.matmul(known, self._outputs, out=filtered)


class RunningMean:
    """An exponential mean that is unbiased from its first value on."""

    def __init__(self, memory_values: float) -> None:
        self._keep = math.exp(-1 / memory_values)
        self._filter = LinearFilter(((1 - self._keep, 0.0, 0.0, -self._keep, 0.0),))
        self._unsettled = round(40 * memory_values)
        self._count = 0

    def __call__(self, values: np.ndarray) -> np.ndarray:
        mean = self._filter(values)
        if self._count < self._unsettled:
            early = mean[: self._unsettled - self._count]
            early /= 1 - self._keep ** np.arange(self._count + 1, self._count + 1 + len(early))
            self._count += len(early)
        return mean


def filter_whole(sections: Sections, waveform: np.ndarray) -> np.ndarray:
    """Filter each row from rest at its first value, as the picker does at the start of its data."""
    return np.stack([LinearFilter(sections)(row - float(row[0])) for row in waveform]).astype(np.float32)
