"""The thread that keeps a station connected, so that a bad link never holds up picking."""

from __future__ import annotations

import contextlib
import dataclasses
import select
import socket
import threading
import time
from typing import Callable

from ..broker import Broker
from ..errors import StationError
from ..messages import Status, encode, status_to_dict, status_topic
from ..station.notices import Notices
from ..station.spool import Spool
from .delivery import Delivery
from .dialer import Dialer
from .retry import Backoff
from .session import Message, Session

_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 10.0
_STEADY_AFTER_S = 10.0
_STALLED_AFTER_S = 600.0  # longer than the slowest name look-up and connection to one address
_TURN_S = 1.0


class Publisher:
    """`status` is called from the publisher's thread."""

    def __init__(self, broker: Broker, spool: Spool, status: Callable[[], Status], notices: Notices) -> None:
        self.is_connected = False
        self.route: Broker | None = None  # while connected; a new object for each connection
        self._delivery: Delivery | None = None
        self._broker = broker
        self._spool = spool
        self._status = status
        self._notices = notices
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self._turned_s = time.monotonic()
        self._finish_by_s: float | None = None
        self._sent_status: Status | None = None
        self._status_due_s = 0.0

    @property
    def has_picks_to_send(self) -> bool:
        """Picks that the broker has refused do not count until they are offered again."""
        delivery = self._delivery
        return self._spool.depth > 0 and not (delivery and delivery.has_only_refused_picks)

    def start(self) -> None:
        self._broker.create_client()  # a bad password or TLS file is an error now, not a warning for ever
        self._thread.start()

    def wake(self) -> None:
        """The spool has a new pick."""
        with contextlib.suppress(BlockingIOError):
            self._wake_writer.send(b"!")

    def check(self) -> None:
        if not self._thread.is_alive():
            raise StationError("the MQTT thread died: restart the station")
        if time.monotonic() - self._turned_s > _STALLED_AFTER_S * len(self._broker.addresses):
            raise StationError("the MQTT thread is stuck: restart the station")

    def finish(self, timeout_s: float) -> None:
        """Send what can be sent in time, and mark the station offline."""
        self._finish_by_s = time.monotonic() + timeout_s
        if self._thread.is_alive():
            self.wake()
            self._thread.join(timeout_s + 0.2)
        if not self._thread.is_alive():
            self._wake_reader.close()
            self._wake_writer.close()

    def _keep_connected(self) -> None:
        backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        dialer = Dialer(self._broker)
        while True:
            self._turned_s = started_s = time.monotonic()
            is_last_try = self._finish_by_s is not None
            try:
                self._serve(dialer.connect(*self._identity()))
                return
            except StationError as error:
                self._notices.warn("broker", f"{dialer.explain(error)}. Picks wait in the spool")
            if is_last_try:
                return
            if self._turned_s - started_s > _STEADY_AFTER_S:
                backoff.reset()
            time.sleep(_FIRST_RETRY_S)  # the least wait, even when picks keep waking us
            if self._finish_by_s is None:
                select.select([self._wake_reader], [], [], backoff.next_s())
            self._clear_wake()

    def _identity(self) -> tuple[str, Message]:
        now = self._status()
        station_id = f"{now.network}.{now.station}"
        will = Status(now.network, now.station, online=False, version=now.version, model=now.model)
        return f"shakepick-{station_id}", Message(status_topic(station_id), encode(status_to_dict(will)))

    def _serve(self, session: Session) -> None:
        version = "MQTT 5" if session.is_mqtt5 else "MQTT 3.1.1, which cannot report a refused pick"
        self._notices.inform("broker", f"connected to {session.broker} with {version}")
        delivery = Delivery(session, self._spool, self._notices)
        self.is_connected, self._sent_status = True, None
        self._delivery, self.route = delivery, session.route()
        try:
            while self._finish_by_s is None:
                self._turned_s = time.monotonic()
                self._send_status_if_due(delivery)
                delivery.send_picks()
                delivery.await_answers(_TURN_S, self._wake_reader)
                self._clear_wake()
            if self._say_farewell(delivery, self._finish_by_s):
                session.close()
        finally:
            self.is_connected, self._delivery, self.route = False, None, None
            session.abandon()

    def _send_status_if_due(self, delivery: Delivery) -> None:
        status, sent = self._status(), self._sent_status
        is_news = (
            sent is None
            or _outline(status) != _outline(sent)
            or (sent.spool_depth and not status.spool_depth)
        )
        if delivery.has_room and (is_news or time.monotonic() >= self._status_due_s):
            delivery.send_status(status)
            self._sent_status = status
            self._status_due_s = time.monotonic() + (status.interval_s or 0) - _TURN_S / 2

    def _say_farewell(self, delivery: Delivery, deadline_s: float) -> bool:
        """False if time ran out. The last will then marks the station offline."""
        has_said = False
        while time.monotonic() < deadline_s:
            delivery.send_picks()
            if delivery.is_idle:
                if has_said:
                    return True
                delivery.send_status(dataclasses.replace(self._status(), online=False))
                has_said = True
            delivery.await_answers(0.05)
        return False

    def _clear_wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._wake_reader.recv(4096)


def _outline(status: Status) -> tuple[object, ...]:
    """The parts of a status whose change is worth a message at once."""
    age_s = status.last_sample_age_s
    is_flowing = age_s is not None and age_s < 30
    return (
        is_flowing,
        status.channels,
        status.channel_faults,
        status.noise_counts is None,
        status.clock_synced,
    )
