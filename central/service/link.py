"""The locator's end of its persistent MQTT session."""

from __future__ import annotations

import sqlite3
import threading
import time
from contextlib import closing

from ...edge.errors import StationError
from ...edge.messages import pick_topic, status_topic
from ...edge.mqtt.dialer import Dialer
from ...edge.mqtt.retry import Backoff
from ...edge.mqtt.session import Ack, BrokerError, Message, Session
from ...edge.station.notices import Notices
from ..catalogue import database
from .config import Config
from .intake import Intake
from .outbox import Outbox

_TURN_S = 0.1
_MAX_BATCH = 1000  # messages that share one write to the disk
_CONNECT_TIMEOUT_S = 5.0


class Link:
    """`run` is for a thread of its own, so that picks are stored while others are being located."""

    def __init__(self, config: Config, notices: Notices) -> None:
        self.has_new_picks = threading.Event()
        self.is_subscribed = False
        self.turned_s = time.monotonic()
        self._config, self._notices = config, notices
        self._dialer = Dialer(config.broker)
        self._stopping = threading.Event()

    def run(self) -> None:
        backoff = Backoff(0.25, 5.0)
        with closing(database.open_for_writing(self._config.state_dir)) as connection:
            while not self._stopping.is_set():
                self.turned_s = time.monotonic()
                try:
                    with closing(self._connect()) as session:
                        self._serve(connection, session, backoff)
                except StationError as error:
                    self._notices.warn("broker", f"{self._dialer.explain(error)}. Trying again")
                except sqlite3.OperationalError as error:
                    self._notices.warn(
                        "disk",
                        f"cannot store picks ({error}), so the broker keeps them: check the free space",
                    )
                self.is_subscribed = False
                self._stopping.wait(backoff.next_s())

    def stop(self) -> None:
        self._stopping.set()

    def _connect(self) -> Session:
        config = self._config
        return self._dialer.connect(
            config.client_id, timeout_s=_CONNECT_TIMEOUT_S, persistent=config.keeps_session
        )

    def _serve(self, connection: sqlite3.Connection, session: Session, backoff: Backoff) -> None:
        intake = Intake(connection, self._config.stations, self._notices)
        outbox = Outbox(connection, session, self._notices)
        unconfirmed = self._subscribe(session)
        while not self._stopping.is_set():
            self.turned_s = time.monotonic()
            received = receive(session, _TURN_S, _MAX_BATCH)
            messages = [each for each in received if isinstance(each, Message)]
            if messages and intake.store(messages, time.time_ns()):
                self.has_new_picks.set()
            for message in messages:
                session.acknowledge(message)
            for ack in received:
                if isinstance(ack, Ack) and not outbox.settle(ack):
                    if ack.refusal:
                        raise BrokerError(
                            f"it refuses a subscription ({ack.refusal}): check its ACL, and on NATS "
                            "that max_ack_pending times the number of listed stations is under 65,536"
                        )
                    unconfirmed -= 1
            if not unconfirmed and not self.is_subscribed:
                self.is_subscribed = True
                backoff.reset()
                self._notices.inform("broker", f"subscribed to picks on {session.broker}")
            outbox.send()

    def _subscribe(self, session: Session) -> int:
        """Returns the number of subscriptions."""
        config = self._config
        senders = [station.id for station in config.stations] if config.listed_only else ["+"]
        for sender in senders:
            session.subscribe(pick_topic(sender))
            # At QoS 0 old statuses do not crowd picks out of the broker's queue, and the last is retained.
            session.subscribe(status_topic(sender), qos=0)
        return 2 * len(senders)


def receive(session: Session, timeout_s: float, enough: int) -> list[Ack | Message]:
    """Waits for something, and then takes what else has come."""
    received = session.poll(timeout_s)
    while 0 < len(received) < enough and (more := session.poll(0)):
        received += more
    return received
