"""Watches the catalogue for one recipient, on a thread of its own so that a dead service delays no other."""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path

from ..catalogue.database import snapshot
from ..errors import CentralError
from ..fleet import fleet_report
from . import facts
from .event_desk import EventDesk
from .memory import Memory
from .outlet import Outlet
from .rule import Subscription
from .station_desk import StationDesk
from .wording import BROKER, Wording

_TURN_S = 1.0
_LOOK_EVERY_S = 30.0  # at the stations
_PAUSE_AFTER_FAULT_S = 60.0

logger = logging.getLogger(__name__)


class Alerter:
    """Make it before any picks are located: to a new recipient, the events that exist by then are history."""

    def __init__(
        self,
        subscription: Subscription,
        state_dir: Path,
        wording: Wording,
        is_connected: Callable[[], bool],
        warn: Callable[[str, str], None],
    ) -> None:
        self._state_dir, self._is_connected, self._warn = state_dir, is_connected, warn
        self._memory = memory = Memory(state_dir, subscription.recipient.key)
        outlet = Outlet(subscription.recipient, memory, warn)
        with snapshot(state_dir) as catalogue:
            self._events = EventDesk(subscription, memory, outlet, wording, facts.present(catalogue))
        trouble_s = subscription.trouble_s
        self._stations = None if trouble_s is None else StationDesk(trouble_s, memory, outlet, wording)
        self._look_every_s = min(_LOOK_EVERY_S, (trouble_s or 0) / 4)
        self._looked_s = 0.0
        self._stopping = threading.Event()

    def run(self) -> None:
        pause_s = _TURN_S
        while not self._stopping.wait(pause_s):
            pause_s = _PAUSE_AFTER_FAULT_S
            try:
                self.turn(time.time())
                pause_s = _TURN_S
            except (CentralError, sqlite3.DatabaseError) as error:
                self._warn("alerts", f"alerts wait, since their files cannot be used: {error}")
            except Exception:  # the locator matters more than its alerts
                logger.exception("cannot make an alert, and will try again")
        self.close()

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self._memory.close()

    def turn(self, now_s: float) -> None:
        """No view of the catalogue stays open while a service is called."""
        with snapshot(self._state_dir) as catalogue:
            self._events.read(catalogue, now_s)
        if self._events.send_next(now_s):
            return
        if self._stations and abs(now_s - self._looked_s) >= self._look_every_s:
            self._looked_s = now_s
            self._stations.look(self._complaints(now_s), now_s)

    def _complaints(self, now_s: float) -> dict[str, str]:
        if not self._is_connected():  # then every station seems silent
            return {BROKER: "it is down, so no station is heard and no earthquake is located"}
        with snapshot(self._state_dir) as catalogue:
            report = fleet_report(catalogue, round(now_s * 1e9))
        listed = [entry for entry in report if "unlisted" not in entry["problems"]]
        return {BROKER: ""} | {entry["id"]: "; ".join(entry["explanations"]) for entry in listed}
