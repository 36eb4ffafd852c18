"""Notes each station's noise, pick rate and outages as time goes by."""

from __future__ import annotations

import sqlite3
from typing import Any

from ..edge.messages import parse_time
from .catalogue import history
from .catalogue.database import transaction
from .fleet import fleet_report

KEPT_DAYS = 90
_MINUTE_NS = 60 * 10**9
_SETTLING_NS = 10 * 10**9  # after subscribing, until the broker has repeated every station's status


class Recorder:
    def __init__(self) -> None:
        self._due_ns: int | None = None
        self._pruned_hour = 0

    def turn(self, connection: sqlite3.Connection, now_ns: int, is_subscribed: bool) -> None:
        """Records once a minute. While the locator is cut off it knows nothing, and blames no station."""
        if not is_subscribed:
            self._due_ns = None
        elif self._due_ns is None or self._due_ns > now_ns + _MINUTE_NS:  # or the clock was set back
            self._due_ns = now_ns + _SETTLING_NS
        elif now_ns >= self._due_ns:
            self._due_ns = now_ns + _MINUTE_NS
            self._record(connection, now_ns)

    def _record(self, connection: sqlite3.Connection, now_ns: int) -> None:
        report = fleet_report(connection, now_ns)
        with transaction(connection):
            were_silent = history.open_outages(connection)
            silent = {entry["id"]: entry for entry in report if "silent" in entry["problems"]}
            for name in were_silent - silent.keys():
                history.end_outage(connection, name, now_ns)
            for name in silent.keys() - were_silent:
                _begin_outage(connection, silent[name], now_ns)
            for entry in report:
                if entry["id"] not in silent:
                    _add_reading(connection, entry, now_ns)
            if now_ns // history.HOUR_NS != self._pruned_hour:
                self._pruned_hour = now_ns // history.HOUR_NS
                history.drop_before(connection, now_ns - KEPT_DAYS * 24 * history.HOUR_NS)


def _begin_outage(connection: sqlite3.Connection, entry: dict[str, Any], now_ns: int) -> None:
    """It began when the station was last heard. One that never was has had no outage yet."""
    if entry["last_heard"]:
        reason = entry["explanations"][entry["problems"].index("silent")]
        history.begin_outage(connection, entry["id"], min(parse_time(entry["last_heard"]), now_ns), reason)


def _add_reading(connection: sqlite3.Connection, entry: dict[str, Any], now_ns: int) -> None:
    status = entry["status"] or {}
    rate = entry["picks_last_hour"] if status.get("picks_per_hour") is None else status["picks_per_hour"]
    history.add_reading(connection, entry["id"], now_ns, rate, status.get("noise_counts"))
