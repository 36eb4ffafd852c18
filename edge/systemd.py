"""Readiness and watchdog signals for systemd (sd_notify)."""

from __future__ import annotations

import contextlib
import os
import socket
import time
from typing import Mapping


class Notifier:
    """Does nothing outside a systemd unit of Type=notify."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = environment.get("WATCHDOG_USEC", "")
        is_ours = environment.get("WATCHDOG_PID") in (None, str(os.getpid()))
        self._interval_s = int(watchdog_us) / 4e6 if watchdog_us.isdecimal() and is_ours else None
        self._due_s = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """Set the line that `systemctl status` shows."""
        self._send("STATUS=" + " ".join(text.split()))

    def progress(self) -> None:
        """Call at each turn of the loop that does the work. It signals four times per WatchdogSec."""
        if self._interval_s is not None and time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + self._interval_s
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        # A signal that cannot be sent must not stop the work: systemd acts on the silence itself.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.settimeout(1)
            link.sendto(message.encode(), self._address)
