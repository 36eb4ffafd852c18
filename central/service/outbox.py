"""Publishes each event's latest revision, until the broker has acknowledged it."""

from __future__ import annotations

import sqlite3
import time

from ...edge.messages import encode, event_topic
from ...edge.mqtt.session import Ack, Session
from ...edge.station.notices import Notices
from ..catalogue import events
from ..catalogue.database import transaction
from ..messages import event_to_dict

_RETRY_REFUSED_S = 30.0


class Outbox:
    """Lasts for one connection. What that leaves unacknowledged, the next one sends again."""

    def __init__(self, connection: sqlite3.Connection, session: Session, notices: Notices) -> None:
        self._connection, self._session, self._notices = connection, session, notices
        self._in_flight: dict[int, tuple[str, int]] = {}  # the event's id and revision, by message id
        self._paused_until_s = 0.0

    def send(self) -> None:
        if self._in_flight or time.monotonic() < self._paused_until_s:
            return
        for event in events.unpublished(self._connection, self._session.max_in_flight):
            message_id = self._session.publish(event_topic(event.id), encode(event_to_dict(event)))
            self._in_flight[message_id] = event.id, event.revision

    def settle(self, ack: Ack) -> bool:
        """False if the answer is not to one of these messages."""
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
