"""Sends to one recipient, and remembers what was sent."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping

from .memory import Memory, Told
from .recipient import Alert, DeliveryError, Recipient

_FIRST_RETRY_S = 5.0
_LONGEST_RETRY_S = 300.0

logger = logging.getLogger(__name__)


class Outlet:
    def __init__(self, recipient: Recipient, memory: Memory, warn: Callable[[str, str], None]) -> None:
        self._recipient, self._memory, self._warn = recipient, memory, warn
        self._retry_s = 0.0  # while the service works
        self._failed_s = 0.0

    def is_open(self, now_s: float) -> bool:
        return abs(now_s - self._failed_s) >= self._retry_s

    def send(self, alert: Alert, kind: str, changes: Mapping[str, Told | None], now_s: float) -> bool:
        """After a crash in the middle nobody knows whether the alert arrived, so the likelier case is on
        the disk: that it did if the service was working, and that it did not if the service was failing.
        """
        before = {name: self._memory.told(kind, name) for name in changes}
        if not self._retry_s:
            self._memory.record(kind, changes)
        try:
            self._recipient.send(alert)
        except DeliveryError as error:
            self._failed_s = now_s
            self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _LONGEST_RETRY_S)
            self._memory.record(kind, before)
            self._warn(f"alert {self._recipient.key}", f"{error}. Trying again")
            return False
        if self._retry_s:
            self._retry_s = 0.0
            self._memory.record(kind, changes)
        logger.info("alert to %s: %s", self._recipient, alert.title)
        return True
