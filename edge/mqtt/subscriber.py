"""Receives picks as they are published, and reconnects by itself."""

from __future__ import annotations

import contextlib
import threading
import time
import uuid
from typing import Callable

from ..broker import Broker
from ..errors import StationError
from ..messages import decode, pick_from_dict, pick_topic, station_of_topic
from ..pick import Pick
from ..station.notices import Notices
from .dialer import Dialer
from .retry import Backoff
from .session import Ack, BrokerError, Message, Session

_REMEMBERED_IDS = 10_000


class PickSubscriber:
    """Passes each pick on once, even if it is delivered again. `station_id` narrows it to one station."""

    def __init__(self, broker: Broker, on_pick: Callable[[Pick], None], station_id: str = "+") -> None:
        self.subscribed = threading.Event()
        self._broker = broker
        self._on_pick = on_pick
        self._topic = pick_topic(station_id)
        self._client_id = f"listen-{uuid.uuid4().hex[:16]}"
        self._notices = Notices()
        self._is_stopping = False
        self._seen_ids: dict[str, None] = {}

    def run(self) -> None:
        """Block until `stop`. Raises StationError if the first connection fails."""
        backoff = Backoff(0.25, 2.0)
        dialer = Dialer(self._broker)
        while not self._is_stopping:
            try:
                with contextlib.closing(dialer.connect(self._client_id)) as session:
                    backoff.reset()
                    self._listen(session)
            except BrokerError as error:
                if not self.subscribed.is_set():
                    raise StationError(dialer.explain(error)) from error
                self._notices.warn("broker", f"{dialer.explain(error)}. Trying again")
                time.sleep(backoff.next_s())

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._is_stopping = True

    def _listen(self, session: Session) -> None:
        session.subscribe(self._topic)
        while not self._is_stopping:
            for event in session.poll(0.2):
                if isinstance(event, Message):
                    self._receive(event)
                else:
                    self._confirm(event)

    def _confirm(self, ack: Ack) -> None:
        if ack.refusal:
            raise BrokerError(f"it refuses {self._topic} ({ack.refusal}): let this user read it in its ACL")
        self._notices.inform("broker", f"listening to {self._topic} on {self._broker}")
        self.subscribed.set()

    def _receive(self, message: Message) -> None:
        try:
            pick = pick_from_dict(decode(message.payload))
            if f"{pick.network}.{pick.station}" != station_of_topic(message.topic):
                raise StationError("its station is not its topic's")
        except StationError as error:
            self._notices.warn("junk", f"ignoring a message on {message.topic}: {error}")
            return
        if pick.id not in self._seen_ids:
            self._seen_ids[pick.id] = None
            if len(self._seen_ids) > _REMEMBERED_IDS:
                del self._seen_ids[next(iter(self._seen_ids))]
            self._on_pick(pick)
