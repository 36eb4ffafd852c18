"""The page, and the JSON API that feeds it. docs/api.md is the reference."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from ...edge.messages import format_time, pick_to_dict
from ...edge.version import VERSION
from .. import places
from ..catalogue import counts, distant, events, excess, picks
from ..catalogue.database import snapshot
from ..errors import CentralError
from ..fleet import fleet_report
from ..locating.velocity import IASP91_CRUST, VelocityModel
from ..messages import distant_summary, distant_to_dict
from ..responses.lookup import Responses
from ..waveforms.store import WaveformStore
from . import parameters
from .event_routes import event_routes
from .map_routes import map_routes
from .parameters import API
from .review_routes import review_routes
from .station_routes import station_routes
from .waveform_routes import waveform_routes

_POLICY = "default-src 'self'"


def create_app(
    state_dir: Path,
    is_connected: Callable[[], bool],
    name: str = "",
    banner: str | None = None,
    responses: Responses | None = None,
    takes_cuttings: Callable[[], bool] = lambda: False,
    *,
    operator_password: str | None = None,
    velocity: VelocityModel = IASP91_CRUST,
) -> Flask:
    """Without `operator_password` it is read-only."""
    places.load()
    cuttings = WaveformStore(state_dir)
    app = Flask(__name__)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.register_blueprint(map_routes())
    app.register_blueprint(event_routes(state_dir))
    app.register_blueprint(station_routes(state_dir))
    app.register_blueprint(waveform_routes(state_dir, velocity))
    app.register_blueprint(review_routes(state_dir, operator_password))

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get(f"{API}/summary")
    def summary() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            changed_ns = events.last_change_ns(catalogue)
            return {
                "version": VERSION,
                "name": name or None,
                "banner": banner,
                "time": format_time(time.time_ns(), 3),
                "broker_connected": is_connected(),
                "can_review": bool(operator_password),
                "event_count": events.count(catalogue),
                "events_changed": changed_ns and format_time(changed_ns, 9),
                "distant_count": distant.count(catalogue),
                "pending_pick_count": picks.pending_count(catalogue),
                "excess_pick_count": excess.total(catalogue),
                "counts": counts.read(catalogue),
                "waveforms": {"subscribed": takes_cuttings(), **_or_nothing(cuttings.counts)},
            }

    @app.get(f"{API}/stations")
    def station_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            senders = _or_nothing(cuttings.senders)
            return {"stations": fleet_report(catalogue, time.time_ns(), responses, senders)}

    @app.get(f"{API}/distant")
    def distant_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            return {"distant": list(map(distant_summary, distant.latest_without_picks(catalogue, *_query())))}

    @app.get(f"{API}/distant/<distant_id>")
    def one_distant_arrival(distant_id: str) -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            arrival = distant.find(catalogue, distant_id)
        return distant_to_dict(arrival) if arrival else abort(404, "there is no distant arrival with this id")

    @app.get(f"{API}/picks")
    def pick_list() -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            latest = picks.latest(catalogue, *_query())
        return {"picks": [{**pick_to_dict(pick), "event_id": event_id} for pick, event_id, _ in latest]}

    # A page that takes verdicts must not lie hidden in another's frame. A read-only one may be embedded.
    policy = f"{_POLICY}; frame-ancestors 'self'" if operator_password else _POLICY
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(CentralError, _failure)
    app.after_request(lambda response: _finish(response, policy))
    return app


def _or_nothing(read: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A damaged store of cuttings must not take the events off the page. The service logs it."""
    try:
        return read()
    except CentralError:
        return {}


def _query() -> tuple[int, int, int]:
    """The first and last time, and the limit."""
    parameters.allow("start", "end", "limit")
    return *parameters.span_ns(), parameters.limit()


def _refusal(error: HTTPException) -> tuple[Response, int, list[tuple[str, str]]]:
    headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
    return jsonify(error=error.description), error.code or 500, headers


def _failure(_: CentralError) -> tuple[Response, int]:
    """The error's own text names paths on the hub, which are no business of a visitor."""
    culprit = {"waveforms": "the cuttings cannot be read", "review": "the catalogue cannot be written"}
    return jsonify(error=culprit.get(request.blueprint or "", "the catalogue cannot be read")), 503


def _finish(response: Response, policy: str) -> Response:
    """A poll that finds nothing new costs a few bytes."""
    response.headers.update({"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff"})
    if request.path.startswith(API) and response.status_code == 200:
        response.cache_control.no_cache = True
        response.add_etag()
        response.make_conditional(request)
    return response
