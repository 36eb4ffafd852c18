"""The API's routes for the stations' health, now and in the last weeks."""

from __future__ import annotations

import sqlite3
import time
from pathlib import Path
from typing import Any

from flask import Blueprint, abort

from ...edge.messages import format_time
from ..catalogue import history, stations
from ..catalogue.database import snapshot
from ..history import KEPT_DAYS
from . import parameters

_USUAL_DAYS = 28


def station_routes(state_dir: Path) -> Blueprint:
    routes = Blueprint("stations", __name__, url_prefix=parameters.API)

    @routes.get("/stations/<name>/history")
    def station_history(name: str) -> dict[str, Any]:
        parameters.allow("days")
        days = parameters.whole_number("days", 1, KEPT_DAYS, _USUAL_DAYS)
        since_ns = time.time_ns() - days * 24 * history.HOUR_NS
        with snapshot(state_dir) as catalogue:
            return _history(catalogue, known_station(catalogue, name), since_ns)

    return routes


def known_station(catalogue: sqlite3.Connection, name: str) -> str:
    """Its id, in upper case."""
    return (
        name.upper() if stations.is_known(catalogue, name.upper()) else abort(404, "there is no such station")
    )


def _history(catalogue: sqlite3.Connection, name: str, since_ns: int) -> dict[str, Any]:
    return {
        "hours": [
            {"time": format_time(hour_ns, 0), "picks_per_hour": round(rate, 1), "noise_counts": _short(noise)}
            for hour_ns, rate, noise in history.hours(catalogue, name, since_ns)
        ],
        "residuals": [
            {"time": format_time(time_ns, 3), "phase": phase, "residual_s": residual_s, "event_id": event_id}
            for time_ns, phase, residual_s, event_id in history.residuals(catalogue, name, since_ns)
        ],
        "outages": [
            {"start": format_time(start_ns, 0), "end": end_ns and format_time(end_ns, 0), "reason": reason}
            for start_ns, end_ns, reason in history.outages(catalogue, name, since_ns)
        ],
    }


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.4g}")
