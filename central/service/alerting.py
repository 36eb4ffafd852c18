"""Runs the alerts beside the locator."""

from __future__ import annotations

import contextlib
import socket
import threading
import time
from collections.abc import Callable, Iterator
from urllib.parse import urlsplit

from ..alerts.alerter import Alerter
from ..alerts.wording import Wording
from .config import Config

_EXIT_S = 5.0  # for the alerts that are on their way


@contextlib.contextmanager
def alerting(
    config: Config, listen_url: str, is_connected: Callable[[], bool], warn: Callable[[str, str], None]
) -> Iterator[None]:
    wording = Wording(config.public_url or _reachable(listen_url), config.name)
    alerters = [Alerter(each, config.state_dir, wording, is_connected, warn) for each in config.alerts]
    threads = [threading.Thread(target=each.run, name="alerts", daemon=True) for each in alerters]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        for alerter in alerters:
            alerter.stop()
        deadline_s = time.monotonic() + _EXIT_S
        for thread in threads:
            thread.join(deadline_s - time.monotonic())


def _reachable(listen_url: str) -> str:
    """No browser can open the address that stands for every interface."""
    parts = urlsplit(listen_url)
    return (
        f"http://{socket.gethostname()}:{parts.port}/" if parts.hostname in ("0.0.0.0", "::") else listen_url
    )
