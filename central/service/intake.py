"""Checks the stations' messages, and stores or counts each."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Sequence

from ...edge.errors import StationError
from ...edge.messages import MAX_MESSAGE_BYTES, decode, pick_from_dict, station_of_topic, status_from_dict
from ...edge.mqtt.session import Message
from ...edge.pick import Pick
from ...edge.station.notices import Notices
from ..catalogue import counts, picks, stations
from ..catalogue.database import transaction
from ..station import Station, station_id


class _RejectionError(Exception):
    def __init__(self, count_name: str, reason: str) -> None:
        super().__init__(reason)
        self.count_name = count_name


class Intake:
    def __init__(self, connection: sqlite3.Connection, listed: Sequence[Station], notices: Notices) -> None:
        self._connection = connection
        self._listed_ids = {station.id for station in listed}
        self._notices = notices

    def store(self, messages: Sequence[Message], now_ns: int) -> int:
        """Returns the number of new picks, once they are on the disk."""
        outcomes: Counter[str] = Counter()
        with transaction(self._connection):
            for message in messages:
                try:
                    outcomes[self._store_one(message, now_ns)] += 1
                except _RejectionError as error:
                    outcomes[error.count_name] += 1
                    self._notices.warn(error.count_name, f"rejected a message on {message.topic}: {error}")
            counts.add(self._connection, outcomes)
        return outcomes["picks"]

    def _store_one(self, message: Message, now_ns: int) -> str:
        """Returns the name under which it counts."""
        sender, is_pick = station_of_topic(message.topic), message.topic.endswith("/pick")
        if len(message.payload) > MAX_MESSAGE_BYTES:
            reason = f"it has {len(message.payload):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}"
            raise _RejectionError("oversized", reason)
        if not is_pick and not message.payload:  # how an operator clears a retired station's status
            stations.forget_status(self._connection, sender.upper())
            return "statuses"
        try:
            content = (pick_from_dict if is_pick else status_from_dict)(decode(message.payload))
        except StationError as error:
            raise _RejectionError("malformed", str(error)) from error
        if f"{content.network}.{content.station}" != sender:
            raise _RejectionError(
                "wrong_station", f"it claims to be from {content.network}.{content.station}"
            )
        if station_id(content) not in self._listed_ids:
            self._notices.warn("unlisted", f"{sender} has no coordinates: add it to the station file")
        if not isinstance(content, Pick):
            stations.note_status(self._connection, content, now_ns, is_retained=message.is_retained)
            return "statuses"
        if not picks.add(self._connection, content):
            return "repeated_picks"
        stations.note_pick(self._connection, content, now_ns)
        return "picks"
