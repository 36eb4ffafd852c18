"""Worker processes for `--jobs`. Each builds the model once."""

from __future__ import annotations

import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Callable, Iterator, Sequence

from ...firmware_bridge.files.piece import Piece
from ...models.card import Card
from ...models.loader import Model
from ..errors import StationError
from .task import Outcome, Task, run_task

_POLL_S = 0.2


class _Worker:
    """What a worker process keeps between tasks."""

    current: _Worker

    def __init__(self, model: Model, loaded_samples: Any, cancelled: Any) -> None:
        self._model, self._loaded_samples, self._cancelled = model, loaded_samples, cancelled

    @classmethod
    def start(cls, card: Card, content: bytes, loaded_samples: Any, cancelled: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        cls.current = cls(Model(card, content), loaded_samples, cancelled)

    @classmethod
    def run(cls, task: Task) -> Outcome:
        return run_task(task, cls.current._model, cls.current._count)

    def _count(self, piece: Piece) -> None:
        if self._cancelled.value:
            raise StationError("the scan was stopped")
        with self._loaded_samples.get_lock():
            self._loaded_samples.value += piece.sample_count


def run_in_workers(
    tasks: Sequence[Task], model: Model, jobs: int, on_progress: Callable[[int], None]
) -> Iterator[Outcome]:
    """Outcomes in the order of their tasks. `on_progress` gets the number of samples read so far."""
    # Not forked: a runtime that has already made its threads does not survive that.
    context = multiprocessing.get_context("spawn")
    loaded_samples, cancelled = context.Value("q", 0), context.Value("b", False)
    shared = (model.card, model.content, loaded_samples, cancelled)
    with ProcessPoolExecutor(min(jobs, len(tasks)), context, _Worker.start, shared) as pool:
        futures = [pool.submit(_Worker.run, task) for task in tasks][::-1]
        try:
            while futures:
                if wait(futures[-1:], _POLL_S).done:
                    yield futures.pop().result()
                on_progress(loaded_samples.value)
        except BrokenProcessPool as error:
            raise StationError(
                "a worker process died, perhaps for lack of memory: use fewer --jobs"
            ) from error
        finally:
            cancelled.value = True
            for future in futures:
                future.cancel()
