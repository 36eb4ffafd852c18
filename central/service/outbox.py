"""Publishes the latest revision of each event and distant arrival, until the broker has acknowledged it."""

from __future__ import annotations

import sqlite3
import time

from ...edge.messages import encode, event_topic
from ...edge.mqtt.session import Ack, Session
from ...edge.station.notices import Notices
from ..catalogue import distant, events
from ..catalogue.database import transaction
from ..messages import distant_to_dict, distant_topic, event_to_dict

_RETRY_REFUSED_S = 30.0
# An older ACL refuses the distant topic, and some brokers then say nothing or hang up. So distant arrivals go
# one at a time, behind the events, and the wait after a failure is kept in the catalogue across connections.
_RETRY_DISTANT_NS = 600 * 10**9


class Outbox:
    """Lasts for one connection. What that leaves unacknowledged, the next one sends again."""

    def __init__(self, connection: sqlite3.Connection, session: Session, notices: Notices) -> None:
        self._connection, self._session, self._notices = connection, session, notices
        self._in_flight: dict[int, tuple[str, int]] = {}  # the event's id and revision, by message id
        self._distant_in_flight: dict[int, tuple[str, int]] = {}
        self._paused_until_s = 0.0

    def send(self) -> None:
        if self._in_flight or time.monotonic() < self._paused_until_s:
            return
        for event in events.unpublished(self._connection, self._session.max_in_flight):
            message_id = self._session.publish(event_topic(event.id), encode(event_to_dict(event)))
            self._in_flight[message_id] = event.id, event.revision
        if not self._in_flight:
            self._offer_distant()

    def settle(self, ack: Ack) -> bool:
        """False if the answer is not to one of these messages."""
        if offered := self._distant_in_flight.pop(ack.message_id, None):
            self._settle_distant(ack, *offered)
            return True
        sent = self._in_flight.pop(ack.message_id, None)
        if sent is None:
            return False
        if ack.refusal:
            self._paused_until_s = time.monotonic() + _RETRY_REFUSED_S
            self._notices.warn(
                "refusal",
                f"the broker refuses events ({ack.refusal}): let this user write {event_topic('#')}",
            )
        else:
            with transaction(self._connection):
                events.mark_published(self._connection, *sent)
        return True

    def _offer_distant(self) -> None:
        now_ns = time.time_ns()
        arrival = distant.next_offer(self._connection, now_ns, _RETRY_DISTANT_NS)
        # Offers that were never answered must leave the events room among the messages in flight.
        if arrival is None or len(self._distant_in_flight) >= max(self._session.max_in_flight // 2, 1):
            return
        distant.mark_offered(self._connection, arrival.id, now_ns)
        message_id = self._session.publish(distant_topic(arrival.id), encode(distant_to_dict(arrival)))
        self._distant_in_flight[message_id] = arrival.id, arrival.revision

    def _settle_distant(self, ack: Ack, distant_id: str, revision: int) -> None:
        if ack.refusal:
            self._notices.warn(
                "distant refusal",
                f"the broker refuses distant arrivals ({ack.refusal}): "
                f"let this user write {distant_topic('#')}",
            )
        else:
            distant.mark_published(self._connection, distant_id, revision)
