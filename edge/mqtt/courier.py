"""The thread that sends cuttings, over a connection of their own.

Whatever a broker makes of them, even by closing that connection, picks go on over theirs.
"""

from __future__ import annotations

import contextlib
import threading
import time

from ..broker import Broker
from ..cuttings.piece_spool import PieceSpool
from ..errors import StationError
from ..station.notices import Notices
from ..station.spool_file import Entry
from .publisher import Publisher
from .retry import Backoff
from .session import Ack, BrokerError, Session, connect

_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 900.0
_ACK_TIMEOUT_S = 60.0
_HANG_UP_AFTER_S = 300.0  # by then, keeping the connection alive has cost about as much as a new one
_EVICTED_WITHIN_S, _MOST_EVICTIONS = 3.0, 3
_FIRST_PAUSE_S, _LAST_PAUSE_S = 10.0, 3600.0  # short at first, as a flapping link looks the same
_TIDY_EVERY_S = 10.0
_TURN_S, _BEHIND_PICKS_S = 1.0, 0.05


class Courier:
    """It sends one piece at a time, while no pick waits, to the address that takes the picks."""

    def __init__(self, station_id: str, spool: PieceSpool, publisher: Publisher, notices: Notices) -> None:
        self._client_id = f"shakepick-{station_id}.waveform"  # no station's code has a dot
        self._spool = spool
        self._publisher = publisher
        self._notices = notices
        self._thread = threading.Thread(target=self._run, name="cuttings", daemon=True)
        self._woken = threading.Event()
        self._is_stopping = False
        self._route: Broker | None = None
        self._session: Session | None = None
        self._used_s = 0.0
        self._backoff = Backoff(_FIRST_RETRY_S, _LAST_RETRY_S)
        self._retry_s = 0.0
        self._failed_cutting: int | None = None
        self._connected_s: float | None = None  # while the picks' present connection has lasted
        self._evictions = 0
        self._pauses = Backoff(_FIRST_PAUSE_S, _LAST_PAUSE_S)
        self._paused_until_s = 0.0

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """The spool has a new piece."""
        self._woken.set()

    @property
    def has_work(self) -> bool:
        """Whether pieces wait that stand a chance now."""
        return bool(self._spool.depth and self._publisher.route and self._is_retry_due())

    def stop(self) -> None:
        self._is_stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join(0.3)

    def _run(self) -> None:
        tidy_s = 0.0
        while not self._is_stopping:
            if time.monotonic() >= tidy_s:
                tidy_s = time.monotonic() + _TIDY_EVERY_S
                self._spool.tidy()
            self._woken.clear()
            self._follow_publisher()
            if self.has_work and self._publisher.has_picks_to_send:
                time.sleep(_BEHIND_PICKS_S)
            elif not self._send_next():
                self._keep_alive()
                self._woken.wait(_TURN_S)
        self._hang_up()

    def _follow_publisher(self) -> None:
        route = self._publisher.route
        if route is not self._route:
            self._hang_up()
            self._route, self._retry_s = route, 0.0
            self._backoff.reset()
            self._watch_for_evictions()

    def _watch_for_evictions(self) -> None:
        """A broker that takes the user for the client id ends the picks' connection when this one opens."""
        connected_s, self._connected_s = self._connected_s, None
        if connected_s is None:
            return
        self._evictions = self._evictions + 1 if time.monotonic() - connected_s < _EVICTED_WITHIN_S else 0
        if not self._evictions:
            self._pauses.reset()
        elif self._evictions >= _MOST_EVICTIONS:
            self._paused_until_s = time.monotonic() + self._pauses.next_s()
            self._notices.warn(
                "cuttings",
                "cuttings pause, as the picks' connection ends whenever theirs opens. Unless the link is "
                "failing, let a user connect twice (in Mosquitto, remove use_username_as_clientid)",
            )

    def _is_retry_due(self) -> bool:
        """Each new cutting gets one try at once."""
        now_s = time.monotonic()
        is_new = self._spool.added_cutting != self._failed_cutting
        return now_s >= self._paused_until_s and (is_new or now_s >= self._retry_s)

    def _send_next(self) -> bool:
        entry = self._spool.first() if self.has_work else None
        if entry is None or self._route is None:
            return False
        try:
            if self._session is None:
                self._session, self._used_s = connect(self._route, self._client_id), time.monotonic()
                self._connected_s = self._used_s
                return True  # a pick may have come meanwhile
            self._deliver(self._session, entry)
        except StationError as error:
            self._hang_up()
            self._failed_cutting = self._spool.added_cutting
            self._retry_s = time.monotonic() + self._backoff.next_s()
            if self._publisher.route is self._route and not self._is_stopping:
                self._notices.warn(
                    "cuttings", f"cuttings wait, while picks go on. Broker {self._route}: {error}"
                )
            return False
        self._spool.remove(entry)
        self._used_s, self._retry_s = time.monotonic(), 0.0
        self._backoff.reset()
        return True

    def _deliver(self, session: Session, entry: Entry) -> None:
        message_id = session.publish(entry.topic, entry.payload.encode())
        deadline_s = time.monotonic() + _ACK_TIMEOUT_S
        while time.monotonic() < deadline_s and self._publisher.route is self._route:
            for event in session.poll(_TURN_S):
                if isinstance(event, Ack) and event.message_id == message_id:
                    if event.refusal is None:
                        return
                    raise BrokerError(
                        f"it refuses {entry.topic} ({event.refusal}): let this station's user write it in "
                        "the broker's ACL, or set waveform_mb_per_day = 0"
                    )
        raise BrokerError(f"it acknowledged no piece for {_ACK_TIMEOUT_S:g} s: check the link")

    def _keep_alive(self) -> None:
        if self._session is not None and time.monotonic() - self._used_s < _HANG_UP_AFTER_S:
            with contextlib.suppress(BrokerError):
                self._session.poll(0)
                return
        self._hang_up()

    def _hang_up(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            session.close()
