"""Takes the stations' cuttings from the broker into the store.

It has a session of its own, so that cuttings never stand in the same queue as picks.
"""

from __future__ import annotations

import functools
import shutil
import sqlite3
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from ...edge.errors import StationError
from ...edge.mqtt.dialer import Dialer
from ...edge.mqtt.retry import Backoff
from ...edge.mqtt.session import Ack, BrokerError, Message, Session
from ...edge.station.notices import Notices
from ...edge.waveform_message import decode_piece, waveform_topic
from ..catalogue import counts, database, magnitudes
from ..errors import CentralError
from ..waveforms import pieces, retention, store
from .config import Config
from .courtesy import Courtesy
from .link import receive

_TURN_S = 0.5
_GATHER_S = 0.3  # after a small batch, so that more pieces share the next
_MAX_BATCH = 50  # messages that share one write to the disk
_FEWEST_IN_FLIGHT = 10  # a broker with a backlog sends at least as many at once
_CONNECT_TIMEOUT_S = 5.0
_TIDY_EVERY_S = 60.0
_SPARED_MB = 200  # of the disk, for the catalogue


class CuttingLink:
    """`run` is for a thread of its own."""

    def __init__(self, config: Config, notices: Notices, courtesy: Courtesy) -> None:
        self.is_subscribed = False
        self._config, self._notices, self._courtesy = config, notices, courtesy
        self._dialer = Dialer(config.broker)
        self._tidy_due_s = 0.0

    def run(self) -> None:
        config, backoff = self._config, Backoff(0.25, 5.0)
        while not self._courtesy.is_stopping:
            try:
                with (
                    closing(store.open_for_writing(config.state_dir)) as connection,
                    store.explained(config.state_dir / store.FILE_NAME),
                ):
                    self._tidy(connection)
                    self._check_free_space()
                    with closing(self._connect()) as session:
                        self._serve(connection, session, backoff)
            except StationError as error:
                self._notices.warn(
                    "cuttings' broker", f"for cuttings, {self._dialer.explain(error)}. Trying again"
                )
            except CentralError as error:
                self._notices.warn("cuttings' disk", f"{error}. The broker keeps new cuttings meanwhile")
            self.is_subscribed = False
            self._courtesy.sleep(backoff.next_s())

    def _connect(self) -> Session:
        client_id, is_kept = f"{self._config.client_id}-waveforms", self._config.keeps_session
        return self._dialer.connect(client_id, timeout_s=_CONNECT_TIMEOUT_S, persistent=is_kept)

    def _serve(self, connection: sqlite3.Connection, session: Session, backoff: Backoff) -> None:
        senders = [station.id for station in self._config.stations] if self._config.listed_only else ["+"]
        for sender in senders:
            session.subscribe(waveform_topic(sender))
        unconfirmed = len(senders)
        while not self._courtesy.is_stopping:
            received = receive(session, _TURN_S, _MAX_BATCH)
            if messages := [each for each in received if isinstance(each, Message)]:
                self._check_free_space()
                self._store(connection, messages)
            for each in received:
                if isinstance(each, Message):
                    session.acknowledge(each)
                elif each.refusal:
                    raise BrokerError(
                        f"it refuses the subscription ({each.refusal}), so there are no magnitudes: "
                        f"let this user read {waveform_topic('+')}"
                    )
            unconfirmed -= sum(isinstance(each, Ack) for each in received)
            if not unconfirmed:
                self.is_subscribed = True
                backoff.reset()
            if messages or time.monotonic() >= self._tidy_due_s:
                self._tidy(connection)
            self._courtesy.give_way()
            if 0 < len(messages) < _FEWEST_IN_FLIGHT:
                self._courtesy.sleep(_GATHER_S)

    def _store(self, connection: sqlite3.Connection, messages: Sequence[Message]) -> None:
        outcomes: Counter[str] = Counter()
        with database.transaction(connection):
            for message in messages:
                try:
                    is_new = pieces.add(
                        connection, decode_piece(message.topic, message.payload), time.time_ns()
                    )
                except sqlite3.Error:
                    raise
                except Exception as error:  # noqa: BLE001 - or the broker would send this one for ever
                    outcomes["rejected_pieces"] += 1
                    self._notices.warn("rejected piece", f"rejected a message on {message.topic}: {error}")
                else:
                    outcomes["pieces" if is_new else "repeated_pieces"] += 1
            counts.add(connection, outcomes)

    def _tidy(self, connection: sqlite3.Connection) -> None:
        """Expiry goes a step at a time. The limit of disk is met before any more is stored."""
        policy = self._config.retention
        if time.monotonic() < self._tidy_due_s and not retention.is_full(connection, policy):
            return
        with database.snapshot(self._config.state_dir) as catalogue:
            appraise = functools.partial(magnitudes.worth, catalogue)
            if not retention.expire(connection, policy, appraise, time.time_ns()):
                self._tidy_due_s = time.monotonic() + _TIDY_EVERY_S
            while not self._courtesy.is_stopping and retention.make_room(connection, policy, appraise):
                self._notices.inform(
                    "cuttings' limit", "cuttings are deleted early, to keep within --waveform-disk-mb"
                )
                self._courtesy.give_way()

    def _check_free_space(self) -> None:
        if shutil.disk_usage(self._config.state_dir).free < _SPARED_MB * 1e6:
            raise CentralError(
                f"the disk has under {_SPARED_MB} MB free, which are kept for picks: free some space, "
                "or lower --waveform-disk-mb"
            )
