"""The HTTP server."""

from __future__ import annotations

import logging
import socket
from typing import Any

from flask import Flask
from waitress import create_server, wasyncore

from ..errors import CentralError

_TURN_S = 0.25
_MAX_BODY_BYTES = 256 * 1024  # for the FDSN services' bulk requests
_THREADS = 8  # some may be busy with long downloads


class WebServer:
    """Listens from the start. `run` is for a thread of its own."""

    def __init__(self, app: Flask, host: str, port: int) -> None:
        is_ipv6 = ":" in host
        address = f"[{host}]" if is_ipv6 else host
        try:
            listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if is_ipv6 else socket.AF_INET
            )
        except OSError as error:
            raise CentralError(
                f"cannot serve the page on {address}:{port} ({error.strerror}): choose another port or host"
            ) from error
        self.url = f"http://{address}:{listener.getsockname()[1]}/"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
        self._channels: dict[int, Any] = {}
        self._server = create_server(
            app,
            self._channels,
            sockets=[listener],
            ident="shakepick",
            max_request_body_size=_MAX_BODY_BYTES,
            threads=_THREADS,
        )
        self._is_stopping = False

    def run(self) -> None:
        while not self._is_stopping:
            wasyncore.loop(_TURN_S, use_poll=True, map=self._channels, count=1)
        self._server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(self._channels)

    def stop(self) -> None:
        self._is_stopping = True
