"""An int8 network under the TFLite runtime, at whatever input shapes it is given."""

from __future__ import annotations

import os
import sys
from contextlib import contextmanager
from typing import Any, Iterator, NamedTuple, Sequence

import numpy as np

from .errors import ModelError
from .runtime import load_runtime


@contextmanager
def _without_native_chatter() -> Iterator[None]:
    """The runtimes announce their delegate on standard error, from C++, with no switch to stop it."""
    sys.stderr.flush()
    saved, silent = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(silent, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(silent)


class _Allocated(NamedTuple):
    interpreter: Any
    inputs: list[int]
    outputs: list[int]


class Network:
    """Its first input and output are the features and the logits. Any others are its state, in pairs."""

    def __init__(self, content: bytes, origin: str) -> None:
        self._content, self._origin = content, origin
        # Resizing an interpreter is slow, so each input shape keeps its own.
        self._by_shape: dict[tuple[int, ...], _Allocated] = {}
        with self._runtime_errors():
            interpreter = self._open()
            self.input, *states = interpreter.get_input_details()
            self.output = interpreter.get_output_details()[0]
        self.blank_state = [np.zeros(each["shape"], each["dtype"]) for each in states]
        self.resting_state: list[np.ndarray] | None = None

    def run(self, batch: np.ndarray, state: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The logits, and then the next state."""
        if batch.shape not in self._by_shape:
            self._by_shape[batch.shape] = self._allocate(batch.shape)
        interpreter, inputs, outputs = self._by_shape[batch.shape]
        for index, values in zip(inputs, (np.ascontiguousarray(batch, np.float32), *state)):
            interpreter.set_tensor(index, values)
        interpreter.reset_all_variables()  # an LSTM would go on from its last window
        interpreter.invoke()
        return [interpreter.get_tensor(index) for index in outputs]

    def _open(self) -> Any:
        return load_runtime().interpreter_class(model_content=self._content, num_threads=1)

    @contextmanager
    def _runtime_errors(self) -> Iterator[None]:
        runtime = load_runtime()
        try:
            yield
        except (ValueError, RuntimeError, IndexError) as error:
            raise ModelError(
                f"{runtime.name} {runtime.version} cannot run {self._origin} "
                f"({str(error).strip()}): make it again with `shakepick convert`"
            ) from error

    def _allocate(self, shape: tuple[int, ...]) -> _Allocated:
        with self._runtime_errors():
            interpreter = self._open()
            interpreter.resize_tensor_input(self.input["index"], shape)
            with _without_native_chatter():
                interpreter.allocate_tensors()
            inputs, outputs = interpreter.get_input_details(), interpreter.get_output_details()
            return _Allocated(
                interpreter, [each["index"] for each in inputs], [each["index"] for each in outputs]
            )


def call_sizes(count: int, sizes: tuple[int, ...]) -> list[int]:
    """Cover `count` items with calls of a few ascending sizes, since each size needs its own interpreter."""
    calls = []
    while count > 0:
        size = next((size for size in sizes if size >= count), sizes[-1])
        if size > 2 * count:
            size = max((smaller for smaller in sizes if smaller < size), default=size)
        calls.append(size)
        count -= size
    return calls
