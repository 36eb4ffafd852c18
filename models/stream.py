"""A streaming network's logits for frames that come a few at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Callable, Iterator

import numpy as np

from .card import Card
from .network import Network, call_sizes

# Steps in one call. Each length needs an interpreter of 0.7 MB, and a live station uses only the last two.
PACKET_STEPS = 3
_CALL_STEPS = (750, 125, PACKET_STEPS, 1)
_WINDOWED_CALL_STEPS = (4, 16, 64, 512, 2500)


class Stream(ABC):
    """It begins as if frames of zeros had come for ever."""

    @abstractmethod
    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """[frame, feature], a whole number of steps, to [step, logit]."""


class StatefulStream(Stream):
    def __init__(self, network: Network, card: Card, state: list[np.ndarray]) -> None:
        self._network, self._step_frames, self.state = network, card.step_frames, state

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        parts = []
        for piece in self._pieces(frames):
            logits, *self.state = self._network.run(piece[None, None], self.state)
            parts.append(logits[0, 0])
        return np.concatenate(parts)

    def _pieces(self, frames: np.ndarray) -> Iterator[np.ndarray]:
        for steps in _CALL_STEPS:
            length = steps * self._step_frames
            while len(frames) >= length:
                yield frames[:length]
                frames = frames[length:]


def resting_state(network: Network, card: Card) -> list[np.ndarray]:
    """The state after a whole context of zeros, worked out once for each network."""
    if network.resting_state is None:
        stream, length = StatefulStream(network, card, network.blank_state), PACKET_STEPS * card.step_frames
        for _ in range(0, card.context_frames, length):
            stream(np.zeros((length, card.input_shape[-1]), np.float32))
        network.resting_state = stream.state
    return network.resting_state


class WindowedStream(Stream):
    """For networks of card format 1, which have no state and are given their whole context each time."""

    def __init__(self, logits: Callable[[np.ndarray], np.ndarray], card: Card) -> None:
        self._logits, self._step_frames = logits, card.step_frames
        self._context = np.zeros((card.context_frames, card.input_shape[-1]), np.float32)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        parts = []
        for size in call_sizes(len(frames) // self._step_frames, _WINDOWED_CALL_STEPS):
            piece, frames = np.split(frames, [size * self._step_frames])
            steps = len(piece) // self._step_frames
            window = np.concatenate([self._context, piece])
            self._context = window[len(piece) :].copy()
            window = np.pad(window, ((0, size * self._step_frames - len(piece)), (0, 0)))
            parts.append(self._logits(window[None, None])[0, 0, :steps])
        return np.concatenate(parts)
