"""A request that gets no data, and why."""

from __future__ import annotations

import time

from ..errors import CentralError

MAX_SEARCH_S = 30.0


class RefusalError(CentralError):
    def __init__(self, detail: str, status: int = 400) -> None:
        super().__init__(detail)
        self.status = status


class TooLargeError(RefusalError):
    def __init__(self, detail: str) -> None:
        super().__init__(detail, 413)


class Deadline:
    """A bulk request's lines and wildcards multiply, so the work of a search has a limit of its own."""

    def __init__(self) -> None:
        self._end_s = time.thread_time() + MAX_SEARCH_S

    def check(self) -> None:
        if time.thread_time() > self._end_s:
            raise TooLargeError(f"The search takes over {MAX_SEARCH_S:g} s: send fewer lines or wildcards.")
