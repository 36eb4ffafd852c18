"""The operator's password, and the guard against guessing it."""

from __future__ import annotations

import hashlib
import hmac
import logging
import threading
import time
import unicodedata
from collections import deque
from collections.abc import Callable
from pathlib import Path

from ...edge.errors import StationError
from ...edge.text_files import read_text
from ..errors import CentralError

_SHORTEST, _LONGEST = 8, 200
_MAX_FILE_BYTES = 4096
_MEMORY_S = 900.0
_FAILURES_FROM_ONE = 5
_FAILURES_FROM_ALL = 30

logger = logging.getLogger(__name__)


def read_password(path: Path) -> str:
    try:
        password = read_text(path, _MAX_FILE_BYTES).strip()
    except StationError as error:
        raise CentralError(str(error)) from error
    if "\n" in password or not _SHORTEST <= len(password) <= _LONGEST:
        raise CentralError(
            f"{path} must hold the operator's password alone: "
            f"one line of {_SHORTEST} to {_LONGEST} characters"
        )
    return password


class LockedOutError(Exception):
    def __init__(self, wait_s: float) -> None:
        super().__init__(wait_s)
        self.wait_s = wait_s


class Guard:
    """Allows a few wrong passwords from each address, and a few more from all together.

    An address that has given the right one is spared the second limit, so that strangers cannot lock it out.
    """

    def __init__(self, password: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._digest, self._clock = _digest(password), clock
        self._failures: deque[tuple[float, str]] = deque()
        self._known_addresses: set[str] = set()
        self._lock = threading.Lock()

    def admits(self, address: str, password: str) -> bool:
        """Past a limit it raises LockedOutError, without looking at the password."""
        with self._lock:
            now_s = self._clock()
            while self._failures and self._failures[0][0] <= now_s - _MEMORY_S:
                self._failures.popleft()
            own_s = [time_s for time_s, source in self._failures if source == address]
            if len(own_s) >= _FAILURES_FROM_ONE:
                raise LockedOutError(own_s[0] + _MEMORY_S - now_s)
            if len(self._failures) >= _FAILURES_FROM_ALL and address not in self._known_addresses:
                raise LockedOutError(self._failures[-_FAILURES_FROM_ALL][0] + _MEMORY_S - now_s)
            if hmac.compare_digest(_digest(password), self._digest):
                self._known_addresses.add(address)
                return True
            self._failures.append((now_s, address))
        logger.warning("a wrong operator's password came from %s", address)
        return False


def _digest(password: str) -> bytes:
    """Keyboards compose accents in different ways, and phones add a space."""
    return hashlib.sha256(
        unicodedata.normalize("NFC", password.strip()).encode(errors="surrogatepass")
    ).digest()
