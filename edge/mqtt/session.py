"""One connection to the broker, driven from one thread with no callbacks."""

from __future__ import annotations

import contextlib
import dataclasses
import re
import select
import socket
import ssl
import time
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ..broker import Broker
from ..errors import StationError

TAKEN_OVER = "another client connected with this id: give each station its own code"

_KEEPALIVE_S = 30
_MAX_IN_FLIGHT = 20
_LOGIN_FIX = "check username, password_file and the broker's password file"
_FIX_BY_REFUSAL = {
    "Bad user name or password": _LOGIN_FIX,
    "Not authorized": _LOGIN_FIX,
    "Server unavailable": "see its log, and in a cluster that most nodes are up",
}


class BrokerError(StationError):
    """The broker cannot be reached, or the connection has ended."""


class ClosedError(BrokerError):
    """The connection was closed or reset from the other end, with no reason given."""


class _NoAnswerError(BrokerError):
    """How some older brokers meet MQTT 5, and also how a bad link looks."""


class _VersionError(BrokerError):
    """The broker says that it does not speak this version of MQTT."""


class _ClientIdError(BrokerError):
    """The broker does not take this client id."""


_ERROR_BY_REFUSAL = {
    "Unsupported protocol version": _VersionError,
    "Client identifier not valid": _ClientIdError,
}


class Ack(NamedTuple):
    """The answer to a publish or a subscription."""

    message_id: int
    refusal: str | None


class Message(NamedTuple):
    topic: str
    payload: bytes
    message_id: int = 0  # 0 for one that needs no acknowledgement
    is_retained: bool = False  # sent from the broker's store, because of a new subscription


def connect(
    broker: Broker,
    client_id: str,
    will: Message | None = None,
    timeout_s: float = 10.0,
    *,
    persistent: bool = False,
) -> Session:
    """Connect to the first of the broker's addresses that works.

    For a persistent session the broker keeps each message, also between connections, until `acknowledge`.
    """
    addresses_by_problem: dict[str, list[str]] = {}
    for address in broker.addresses:
        try:
            return _negotiate(address, client_id, will, timeout_s, persistent)
        except BrokerError as error:
            if not broker.fallbacks:
                raise
            addresses_by_problem.setdefault(str(error), []).append(f"{address.host}:{address.port}")
    raise BrokerError("; ".join(f"at {', '.join(at)} {text}" for text, at in addresses_by_problem.items()))


def _negotiate(
    broker: Broker, client_id: str, will: Message | None, timeout_s: float, persistent: bool
) -> Session:
    """With MQTT 5 if the broker has it, as only that reports a refused publish."""

    def attempt(protocol: MQTTProtocolVersion) -> Session:
        try:
            return attempt_as(client_id, protocol)
        except _ClientIdError:
            # NATS refuses these characters. Other brokers keep the usual id, which their ACLs may name.
            # No code has a colon, so two stations never get the same id.
            return attempt_as(re.sub(r"[.*>\s]", ":", client_id), protocol)

    def attempt_as(client_id: str, protocol: MQTTProtocolVersion) -> Session:
        clean = None if protocol == MQTTProtocolVersion.MQTTv5 else not persistent
        client = broker.create_client(
            client_id, protocol, reconnect_on_failure=False, clean_session=clean, manual_ack=persistent
        )
        return Session(broker, client, will, timeout_s, persistent)

    try:
        try:
            return attempt(MQTTProtocolVersion.MQTTv5)
        except _NoAnswerError:
            # Blame the version only if it fails again just after the older one has worked.
            attempt(MQTTProtocolVersion.MQTTv311).close()
        with contextlib.suppress(_NoAnswerError):
            return attempt(MQTTProtocolVersion.MQTTv5)
    except _VersionError:
        pass
    return attempt(MQTTProtocolVersion.MQTTv311)


def _persistence_options() -> dict[str, Any]:
    properties = Properties(PacketTypes.CONNECT)
    properties.SessionExpiryInterval = 0xFFFFFFFF  # never
    properties.ReceiveMaximum = 1000
    return {"clean_start": False, "properties": properties}


class Session:
    """Raises BrokerError once the connection is lost. Nothing is sent again: that is the caller's job."""

    def __init__(
        self, broker: Broker, client: Client, will: Message | None, timeout_s: float, persistent: bool = False
    ) -> None:
        self.broker = broker  # the one address in use
        self.is_mqtt5 = client.protocol == MQTTProtocolVersion.MQTTv5
        self.max_in_flight = _MAX_IN_FLIGHT
        self._client = client
        self._events: list[Ack | Message] = []
        self._verdict: ReasonCode | None = None
        self._end: ReasonCode | None = None
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.connect_timeout = timeout_s
        client.max_inflight_messages = 0  # the caller keeps to `max_in_flight`
        if will is not None:
            client.will_set(will.topic, will.payload, qos=1, retain=True)
        options = _persistence_options() if persistent and self.is_mqtt5 else {}
        try:
            client.connect(broker.host, broker.port, _KEEPALIVE_S, **options)
        except OSError as error:
            raise BrokerError(broker.explain(error)) from error
        try:
            self._await_verdict(broker, timeout_s)
        except BrokerError:
            self.abandon()
            raise

    def route(self) -> Broker:
        """For a second connection beside this one."""
        return dataclasses.replace(self.broker, tls_context=getattr(self._client.socket(), "context", None))

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int:
        """Send at QoS 1, and return the id that its Ack will have."""
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def subscribe(self, topic: str, qos: int = 1) -> None:
        self._client.subscribe(topic, qos=qos)

    def acknowledge(self, message: Message) -> None:
        """In a persistent session: let the broker forget this message."""
        if message.message_id:
            self._client.ack(message.message_id, 1)

    def poll(self, timeout_s: float, wake: socket.socket | None = None) -> list[Ack | Message]:
        """What the broker has sent. Waits until that is something, `wake` is readable, or time is up."""
        link = self._client.socket()
        if link is None:
            raise self._loss()
        has_decrypted = isinstance(link, ssl.SSLSocket) and link.pending() > 0
        readers: list[Any] = [link] if wake is None else [link, wake]
        writers = [link] if self._client.want_write() else []
        readable, writable, _ = select.select(readers, writers, [], 0 if has_decrypted else timeout_s)
        try:
            if has_decrypted or link in readable:
                self._client.loop_read()
            if writable:
                self._client.loop_write()
            self._client.loop_misc()
        except Exception as error:  # paho raises all sorts for bytes that are not MQTT
            self.abandon()
            raise BrokerError("it sent something that is not MQTT: check the port") from error
        events, self._events = self._events, []
        return events

    def close(self) -> None:
        """Say goodbye, so that the broker does not publish the will."""
        self._client.disconnect()
        self.abandon()

    def abandon(self) -> None:
        link = self._client.socket()
        if link is not None:
            link.close()
        # The callbacks tie this object to the client, and both would wait for the garbage collector.
        self._client.on_connect = self._client.on_disconnect = self._client.on_message = None
        self._client.on_publish = self._client.on_subscribe = None

    def _await_verdict(self, broker: Broker, timeout_s: float) -> None:
        deadline_s = time.monotonic() + timeout_s
        with contextlib.suppress(BrokerError):
            while self._verdict is None and time.monotonic() < deadline_s:
                self.poll(0.5)
        if self._verdict is None:
            fix = "whether it wants a client certificate" if broker.tls else "whether it needs mqtts://"
            raise _NoAnswerError(f"it did not answer as an MQTT broker does: check the port, and {fix}")
        if self._verdict.is_failure:
            reason = str(self._verdict)
            kind = _ERROR_BY_REFUSAL.get(reason, BrokerError)
            raise kind(f"it refused the connection ({reason}): {_FIX_BY_REFUSAL.get(reason, 'see its log')}")

    def _loss(self) -> BrokerError:
        reason = str(self._end)
        if reason == "Session taken over":
            return BrokerError(TAKEN_OVER)
        if reason in ("None", "Unspecified error"):
            return ClosedError("the connection was lost")
        return BrokerError(f"the connection was lost ({reason})")

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._verdict = reason
        self.max_in_flight = min(getattr(properties, "ReceiveMaximum", _MAX_IN_FLIGHT), _MAX_IN_FLIGHT)

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        self._end = reason

    def _on_publish(self, _client: Any, _data: Any, message_id: int, reason: ReasonCode, _more: Any) -> None:
        self._events.append(Ack(message_id, str(reason) if reason.is_failure else None))

    def _on_subscribe(
        self, client: Any, data: Any, message_id: int, reasons: list[ReasonCode], more: Any
    ) -> None:
        self._on_publish(client, data, message_id, reasons[0], more)

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        self._events.append(Message(message.topic, bytes(message.payload), message.mid, message.retain))
