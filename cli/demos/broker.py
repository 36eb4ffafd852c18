"""An MQTT broker inside the demo's own process."""

from __future__ import annotations

import asyncio
import logging
import socket
import sys
import threading
from contextlib import contextmanager
from typing import Any, Iterator

from ...edge.errors import StationError

LOOPBACK = "127.0.0.1"
_TIMEOUT_S = 60
_MQTT5_NAME_AND_VERSION = b"\x00\x04MQTT\x05"
_CONNACK_WRONG_VERSION = b"\x20\x02\x00\x01"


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

    class PromptBroker(Broker):
        async def stream_connected(self, reader: Any, writer: Any, listener_name: str) -> None:
            if not await _refuse_mqtt5(reader, writer):
                await super().stream_connected(reader, writer, listener_name)

    # amqtt warns of each client that leaves.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    address = f"{LOOPBACK}:{free_port(socket.SOCK_STREAM)}"
    config = {
        "listeners": {"default": {"type": "tcp", "bind": address}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> Any:
        broker = PromptBroker(config)
        await broker.start()
        return broker

    with _event_loop() as loop:
        broker = asyncio.run_coroutine_threadsafe(start(), loop).result(_TIMEOUT_S)
        try:
            yield f"mqtt://{address}"
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(_TIMEOUT_S)


async def _refuse_mqtt5(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bool:
    """amqtt misreads an MQTT 5 greeting that has a will, and leaves the client to time out."""
    greeting = await reader.read(sys.maxsize)
    if _MQTT5_NAME_AND_VERSION not in greeting[:12] and not reader.at_eof():
        reader.feed_data(greeting)
        return False
    writer.write(_CONNACK_WRONG_VERSION)
    writer.close()
    return True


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
