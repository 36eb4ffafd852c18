"""The page, and the read-only JSON API that feeds it. docs/api.md is the reference."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from ...edge.errors import StationError
from ...edge.messages import format_time, parse_time, pick_to_dict
from ...edge.version import VERSION
from ..catalogue import counts, distant, events, excess, picks
from ..catalogue.database import ALL_TIME_NS, snapshot
from ..errors import CentralError
from ..fleet import fleet_report
from ..messages import distant_summary, distant_to_dict, event_summary, event_to_dict
from ..responses.lookup import Responses
from ..waveforms.store import WaveformStore

_API = "/api/v1"
_USUAL_LIMIT = 500
_MAX_LIMIT = 10_000
_HEADERS = {"Content-Security-Policy": "default-src 'self'", "X-Content-Type-Options": "nosniff"}


def create_app(
    state_dir: Path,
    is_connected: Callable[[], bool],
    name: str = "",
    banner: str | None = None,
    responses: Responses | None = None,
    takes_cuttings: Callable[[], bool] = lambda: False,
) -> Flask:
    cuttings = WaveformStore(state_dir)
    app = Flask(__name__)
    app.json.sort_keys = False  # type: ignore[attr-defined]

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/world.json")
    def world() -> Response:
        response = app.send_static_file("world/countries-10m.json.gz")
        response.content_type, response.content_encoding = "application/json", "gzip"
        return response

    @app.get(f"{_API}/summary")
    def summary() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            return {
                "version": VERSION,
                "name": name or None,
                "banner": banner,
                "time": format_time(time.time_ns(), 3),
                "broker_connected": is_connected(),
                "event_count": events.count(catalogue),
                "distant_count": distant.count(catalogue),
                "pending_pick_count": picks.pending_count(catalogue),
                "excess_pick_count": excess.total(catalogue),
                "counts": counts.read(catalogue),
                "waveforms": {"subscribed": takes_cuttings(), **_or_nothing(cuttings.counts)},
            }

    @app.get(f"{_API}/stations")
    def station_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            senders = _or_nothing(cuttings.senders)
            return {"stations": fleet_report(catalogue, time.time_ns(), responses, senders)}

    @app.get(f"{_API}/events")
    def event_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            return {"events": list(map(event_summary, events.latest_without_arrivals(catalogue, *_query())))}

    @app.get(f"{_API}/events/<event_id>")
    def one_event(event_id: str) -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            event = events.find(catalogue, event_id)
        if event is None:
            abort(404, "there is no event with this id")
        return event_to_dict(event)

    @app.get(f"{_API}/distant")
    def distant_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            return {"distant": list(map(distant_summary, distant.latest_without_picks(catalogue, *_query())))}

    @app.get(f"{_API}/distant/<distant_id>")
    def one_distant_arrival(distant_id: str) -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            arrival = distant.find(catalogue, distant_id)
        return distant_to_dict(arrival) if arrival else abort(404, "there is no distant arrival with this id")

    @app.get(f"{_API}/picks")
    def pick_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            latest = picks.latest(catalogue, *_query())
        return {"picks": [{**pick_to_dict(pick), "event_id": event_id} for pick, event_id, _ in latest]}

    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(CentralError, lambda _: (jsonify(error="the catalogue cannot be read"), 503))
    app.after_request(_finish)
    return app


def _or_nothing(read: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A damaged store of cuttings must not take the events off the page. The service logs it."""
    try:
        return read()
    except CentralError:
        return {}


def _query() -> tuple[int, int, int]:
    """The first and last time, and the limit."""
    if request.args.keys() - {"start", "end", "limit"}:
        abort(400, "the parameters are start, end and limit")
    limit = request.args.get("limit", str(_USUAL_LIMIT))
    if not (limit.isdecimal() and len(limit) < 10 and 1 <= int(limit) <= _MAX_LIMIT):
        abort(400, f"limit must be a whole number from 1 to {_MAX_LIMIT}")
    return _time_ns("start", ALL_TIME_NS[0]), _time_ns("end", ALL_TIME_NS[1]) - 1, int(limit)


def _time_ns(parameter: str, default_ns: int) -> int:
    text = request.args.get(parameter)
    if text is None:
        return default_ns
    try:
        return parse_time(f"{text}T00:00:00" if len(text) == len("2024-03-01") else text)
    except StationError as error:
        abort(400, f"{parameter}: {error}")


def _refusal(error: HTTPException) -> tuple[Response, int]:
    return jsonify(error=error.description), error.code or 500


def _finish(response: Response) -> Response:
    """A poll that finds nothing new costs a few bytes."""
    response.headers.update(_HEADERS)
    if request.path.startswith(_API) and response.status_code == 200:
        response.cache_control.no_cache = True
        response.add_etag()
        response.make_conditional(request)
    return response
