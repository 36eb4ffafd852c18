"""Revises magnitudes as cuttings come in and origins move."""

from __future__ import annotations

import importlib
import logging
import sqlite3
import time
from contextlib import closing

from ...edge.station.notices import Notices
from ..catalogue import database, magnitudes
from ..errors import CentralError
from ..event import Event
from ..magnitudes.sizer import Sizer
from ..waveforms import pieces, store
from .config import Config
from .courtesy import Courtesy

_IDLE_S = 0.5
_RETRY_S = 5.0
_REVISE_EVERY_S = 5.0  # for one event: as often as its pieces come

logger = logging.getLogger(__name__)


class Sizing:
    """`run` is for a thread of its own."""

    def __init__(self, config: Config, notices: Notices, courtesy: Courtesy) -> None:
        self._state_dir, self._notices, self._courtesy = config.state_dir, notices, courtesy
        source = store.WaveformStore(config.state_dir)
        responses = config.known_responses
        self._sizer = Sizer(config.stations, source, responses, config.scale, notices.warn, source.stamp)
        self._has_responses = not all(responses.lack(each.id, (), time.time_ns()) for each in config.stations)
        self._resting_until_s: dict[str, float] = {}  # by event id
        self._last_logged_id = ""

    def run(self) -> None:
        if self._has_responses:
            importlib.import_module(
                "obspy.signal"
            )  # takes seconds, which the first earthquake must not wait for
        while not self._courtesy.is_stopping:
            try:
                with (
                    closing(database.open_for_writing(self._state_dir)) as catalogue,
                    closing(store.open_for_writing(self._state_dir)) as cuttings,
                ):
                    magnitudes.request_failed(catalogue)
                    while not self._courtesy.is_stopping:
                        self._note_new_pieces(catalogue, cuttings)
                        if not self._size_one(catalogue):
                            self._courtesy.sleep(_IDLE_S)
                        self._courtesy.give_way()
            except (CentralError, sqlite3.DatabaseError) as error:
                self._notices.warn("magnitudes", f"magnitudes have to wait: {error}")
                self._courtesy.sleep(_RETRY_S)

    def _note_new_pieces(self, catalogue: sqlite3.Connection, cuttings: sqlite3.Connection) -> None:
        """The requests are saved before the pieces count as seen, so a crash loses none."""
        news = pieces.news(cuttings)
        if event_ids := {event_id for row in news for event_id in magnitudes.awaiting(catalogue, *row[1:])}:
            with database.transaction(catalogue):
                magnitudes.request(catalogue, event_ids)
        if news:
            pieces.mark_seen(cuttings, news[-1][0])

    def _size_one(self, catalogue: sqlite3.Connection) -> bool:
        """The newest event that is due. False if none is."""
        now_s = time.monotonic()
        self._resting_until_s = {name: s for name, s in self._resting_until_s.items() if s > now_s}
        waiting = magnitudes.requested(catalogue, 1 + len(self._resting_until_s))
        event_id = next((each for each in waiting if each not in self._resting_until_s), None)
        if event_id is None:
            return False
        self._resting_until_s[event_id] = now_s + _REVISE_EVERY_S
        try:
            self._log(self._sizer.size(catalogue, event_id, self._courtesy.give_way))
        except (CentralError, sqlite3.DatabaseError):
            raise
        except Exception:  # the same samples would stop the service again at every start
            logger.exception("cannot measure event %s, and goes on", event_id)
            magnitudes.mark_sized(catalogue, event_id, magnitudes.request_count(catalogue, event_id), None)
        return True

    def _log(self, event: Event | None) -> None:
        if event and event.magnitude and event.id != self._last_logged_id:
            self._last_logged_id = event.id
            logger.info("event %s has ML %s so far", event.id, event.magnitude)
