"""A station or subscriber on a thread of the demo's own process."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Callable, Iterator


@contextmanager
def in_background(
    run: Callable[[], None], stop: Callable[[], None], ready: threading.Event
) -> Iterator[None]:
    """Enters once `ready` is set. What `run` raises is raised here, at the start or at the end."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run)
        try:
            while not ready.wait(0.05) and not running.done():
                pass
            if running.done():
                running.result()
            yield
        finally:
            stop()
        running.result()
