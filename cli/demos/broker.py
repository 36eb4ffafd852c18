"""An MQTT broker inside the demo's own process."""

from __future__ import annotations

import asyncio
import logging
import socket
import threading
from contextlib import contextmanager
from typing import Any, Iterator

from ...edge.errors import StationError

LOOPBACK = "127.0.0.1"
_TIMEOUT_S = 60


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Gives the URL of an amqtt broker on loopback. It speaks MQTT 3.1.1 alone and lets anyone in."""
    try:
        from amqtt.broker import Broker
    except ImportError as error:
        raise StationError(
            "the embedded broker needs Python 3.10 or later and `pip install amqtt`: or start Mosquitto, "
            "and add --broker mqtt://127.0.0.1"
        ) from error
    # amqtt logs a traceback for each client that tries MQTT 5 first, as ours do.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    address = f"{LOOPBACK}:{free_port(socket.SOCK_STREAM)}"
    config = {
        "listeners": {"default": {"type": "tcp", "bind": address}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> Any:
        broker = Broker(config)
        await broker.start()
        return broker

    with _event_loop() as loop:
        broker = asyncio.run_coroutine_threadsafe(start(), loop).result(_TIMEOUT_S)
        try:
            yield f"mqtt://{address}"
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(_TIMEOUT_S)


def free_port(kind: socket.SocketKind) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    async def cancel_the_rest() -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        asyncio.run_coroutine_threadsafe(cancel_the_rest(), loop).result(_TIMEOUT_S)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
