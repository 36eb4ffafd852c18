"""The API's routes for lists of events, and for one event and its downloads."""

from __future__ import annotations

import io
import sqlite3
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, send_file

from ..catalogue import events, search
from ..catalogue.database import snapshot
from ..event import CAVEATS, REVIEWS, Event
from ..messages import event_summaries, event_to_dict
from . import parameters

_FILTERS = ("start", "end", "min_magnitude", "max_magnitude", "caveats", "review")
_UNREVIEWED = "none"
_MAX_OFFSET = 10**9
_LARGEST_OUTLINED, _LATEST_OUTLINED = 3000, 1000
_OUTLINE_COLUMNS = ("id", "time_ms", "latitude", "longitude", "depth_km", "magnitude", "poorly_constrained")


def event_routes(state_dir: Path) -> Blueprint:
    routes = Blueprint("events", __name__, url_prefix=parameters.API)

    @routes.get("/events")
    def event_list() -> dict[str, Any]:
        parameters.allow(*_FILTERS, "order", "limit", "offset")
        query, order = _query(), parameters.choice("order", search.ORDERS) or "time"
        limit, offset = parameters.limit(), parameters.whole_number("offset", 0, _MAX_OFFSET, 0)
        with snapshot(state_dir) as catalogue:
            found = list(search.page(catalogue, query, order, limit, offset))
            return {"events": event_summaries(found), "total": search.count(catalogue, query)}

    @routes.get("/overview")
    def overview() -> dict[str, Any]:
        parameters.allow(*_FILTERS)
        with snapshot(state_dir) as catalogue:
            return _overview(catalogue, _query())

    @routes.get("/events/<event_id>")
    def one_event(event_id: str) -> dict[str, Any]:
        with snapshot(state_dir) as catalogue:
            return event_to_dict(named_event(catalogue, event_id))

    @routes.get("/events/<event_id>/quakeml")
    def quakeml(event_id: str) -> Response:
        from ..exports.quakeml import write_events  # ObsPy is slow to import

        with snapshot(state_dir) as catalogue:
            event = event_with_picks(catalogue, event_id)
        text = io.StringIO()
        write_events([event], text)
        return download(text.getvalue().encode(), f"{event.id}.xml", "application/xml")

    return routes


def named_event(catalogue: sqlite3.Connection, event_id: str) -> Event:
    return events.find(catalogue, event_id) or abort(404, "there is no event with this id")


def event_with_picks(catalogue: sqlite3.Connection, event_id: str) -> Event:
    event = named_event(catalogue, event_id)
    return event if event.arrivals else abort(404, "this event is withdrawn, and has no picks")


def download(content: bytes, name: str, media_type: str) -> Response:
    response = send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=name)
    response.direct_passthrough = False  # so that it can be given an ETag
    return response


def _query() -> search.EventQuery:
    review = parameters.choice("review", (_UNREVIEWED, *REVIEWS))
    return search.EventQuery(
        *parameters.span_ns(),
        min_magnitude=parameters.number("min_magnitude", -10, 12),
        max_magnitude=parameters.number("max_magnitude", -10, 12),
        caveats=parameters.choice("caveats", (search.NO_CAVEAT, search.ANY_CAVEAT, *CAVEATS)),
        reviews=None if review is None else (None if review == _UNREVIEWED else review,),
    )


def _overview(catalogue: sqlite3.Connection, query: search.EventQuery) -> dict[str, Any]:
    """Of more events than a map can show, the largest and the latest."""
    total = search.count(catalogue, query)
    if total <= _LARGEST_OUTLINED + _LATEST_OUTLINED:
        rows = search.outlines(catalogue, query, "time", total)
    else:
        rows = search.outlines(catalogue, query, "time", _LATEST_OUTLINED)
        rows += search.outlines(catalogue, query, "magnitude", _LARGEST_OUTLINED)
    outlines = {
        name: (name, time_ns // 10**6, *measures, bool(caveats)) for name, time_ns, *measures, caveats in rows
    }
    return {"columns": _OUTLINE_COLUMNS, "events": list(outlines.values()), "total": total}
