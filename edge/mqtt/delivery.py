"""What a station sends over one connection: the spool's picks, and its status."""

from __future__ import annotations

import socket
import time

from ..messages import Status, encode, status_to_dict, status_topic
from ..station.notices import Notices
from ..station.spool import Spool
from .retry import Backoff
from .session import Ack, BrokerError, Session

_ACK_TIMEOUT_S = 30.0
_FIRST_REFUSAL_RETRY_S, _LAST_REFUSAL_RETRY_S = 2.0, 300.0


class Delivery:
    """A pick leaves the spool only when the broker has accepted it. A refused one is offered again later."""

    def __init__(self, session: Session, spool: Spool, notices: Notices) -> None:
        self._session = session
        self._spool = spool
        self._notices = notices
        self._in_flight: dict[int, tuple[str, str | None]] = {}  # topic and pick id, by message id
        self._answered_s = time.monotonic()
        self._refusal_backoff = Backoff(_FIRST_REFUSAL_RETRY_S, _LAST_REFUSAL_RETRY_S)
        self._offer_again_s: float | None = None
        spool.rewind()

    @property
    def is_idle(self) -> bool:
        return not self._in_flight

    @property
    def has_only_refused_picks(self) -> bool:
        return self._offer_again_s is not None and self.is_idle

    @property
    def has_room(self) -> bool:
        return len(self._in_flight) < self._session.max_in_flight

    def send_status(self, status: Status) -> None:
        topic = status_topic(f"{status.network}.{status.station}")
        self._send(topic, encode(status_to_dict(status)), None)

    def send_picks(self) -> None:
        if self._offer_again_s is not None and time.monotonic() >= self._offer_again_s and self.is_idle:
            self._offer_again_s = None
            self._spool.rewind()
        room = self._session.max_in_flight - len(self._in_flight)
        for entry in self._spool.take(room) if room and self._spool.depth else []:
            self._send(entry.topic, entry.payload.encode(), entry.id)

    def await_answers(self, timeout_s: float, wake: socket.socket | None = None) -> None:
        accepted = []
        for event in self._session.poll(timeout_s, wake):
            if not isinstance(event, Ack) or event.message_id not in self._in_flight:
                continue
            self._answered_s = time.monotonic()
            topic, pick_id = self._in_flight.pop(event.message_id)
            if event.refusal is not None:
                self._handle_refusal(topic, event.refusal, is_pick=pick_id is not None)
            elif pick_id is not None:
                accepted.append(pick_id)
        if accepted:
            self._spool.remove(accepted)
            if not self._spool.depth:
                self._refusal_backoff.reset()
        if self._in_flight and time.monotonic() - self._answered_s > _ACK_TIMEOUT_S:
            raise BrokerError(f"it acknowledged nothing for {_ACK_TIMEOUT_S:g} s: check the link")

    def _send(self, topic: str, payload: bytes, pick_id: str | None) -> None:
        if self.is_idle:
            self._answered_s = time.monotonic()
        self._in_flight[self._session.publish(topic, payload, retain=pick_id is None)] = (topic, pick_id)

    def _handle_refusal(self, topic: str, reason: str, *, is_pick: bool) -> None:
        text = f"the broker refuses {topic} ({reason}): let this station's user write it in the broker's ACL"
        if not is_pick:
            self._notices.warn("refused status", text)
            return
        self._notices.warn("refused pick", f"{text}. The picks stay in the spool")
        if self._offer_again_s is None:
            # A long backlog costs more to offer, and the link may be metered.
            self._offer_again_s = time.monotonic() + self._refusal_backoff.next_s() + self._spool.depth / 10
