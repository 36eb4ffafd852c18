"""The one route that changes anything: the operator's verdict on an event.

The password comes in each request's body. With no cookie or session, another site has nothing to borrow.
"""

from __future__ import annotations

import json
import logging
import math
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, abort, request
from werkzeug.exceptions import TooManyRequests

from ..catalogue import database, reviews
from ..event import REVIEWS
from ..messages import event_to_dict
from . import parameters
from .event_routes import named_event
from .operator import Guard, LockedOutError

_MAX_BODY_BYTES = 4096

logger = logging.getLogger(__name__)


def review_routes(state_dir: Path, password: str | None) -> Blueprint:
    routes = Blueprint("review", __name__, url_prefix=parameters.API)
    guard = Guard(password) if password else None

    @routes.put("/events/<event_id>/review")
    def review(event_id: str) -> dict[str, Any]:
        if guard is None:
            abort(403, "this locator is read-only: start it with --operator-password-file")
        _refuse_other_sites()
        verdict, given_password = _body()
        _admit(guard, given_password)
        with (
            database.explained(state_dir / database.FILE_NAME),
            closing(database.open_for_writing(state_dir)) as catalogue,
            database.transaction(catalogue),
        ):
            event = named_event(catalogue, event_id)
            if verdict and not event.arrivals:
                abort(409, "the locator has withdrawn this event, so it takes no verdict")
            reviews.give(catalogue, event, verdict)
            event = named_event(catalogue, event_id)
        logger.info(
            "event %s is marked as %s from %s", event.id, verdict or "unreviewed", request.remote_addr
        )
        return event_to_dict(event)

    return routes


def _refuse_other_sites() -> None:
    """Before the password is counted, so that a hostile page cannot use up a visitor's tries."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    # Browsers send the first over HTTPS and to localhost. It also holds behind a proxy that changes the host.
    if site is not None:
        is_own = site == "same-origin"
    else:
        is_own = origin is None or origin.partition("://")[2].lower() == urlsplit(request.url).netloc.lower()
    if not is_own:
        abort(403, "a verdict must come from this page itself; a proxy must pass on the Host header")


def _body() -> tuple[str | None, str]:
    if request.mimetype != "application/json":
        abort(415, "send JSON, with the header Content-Type: application/json")
    content = request.stream.read(_MAX_BODY_BYTES + 1)
    if len(content) > _MAX_BODY_BYTES:
        abort(413, f"the limit is {_MAX_BODY_BYTES:,} bytes")
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError):
        fields = None
    if not (isinstance(fields, dict) and fields.keys() == {"review", "password"}):
        abort(400, 'send JSON like {"review": "explosion", "password": "..."}')
    if fields["review"] not in (None, *REVIEWS) or not isinstance(fields["password"], str):
        abort(400, f"the password must be text, and the review null or one of {json.dumps(REVIEWS)}")
    return fields["review"], fields["password"]


def _admit(guard: Guard, password: str) -> None:
    try:
        is_right = guard.admits(request.remote_addr or "", password)
    except LockedOutError as error:
        advice = f"too many wrong passwords: try again in {math.ceil(error.wait_s / 60)} min"
        raise TooManyRequests(advice, retry_after=math.ceil(error.wait_s)) from None
    if not is_right:
        abort(403, "the password is wrong")
