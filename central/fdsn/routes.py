"""The services' routes, and their refusals in the form that the specification sets."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from pathlib import Path

from flask import Blueprint, Response, request

from ..errors import CentralError
from ..responses.lookup import Responses
from ..station import Station
from ..waveforms.store import WaveformStore
from . import description
from .dataselect import Dataselect
from .event import EventService
from .holdings import Holdings
from .parameters import parse_values
from .refusal import RefusalError, TooLargeError
from .selection import Selection, parse_bulk
from .service import MINISEED, TEXT, XML, Service, text_time
from .station import StationService

MAX_URL_BYTES = 8000
MAX_BODY_BYTES = 250_000
MAX_QUERIES_AT_ONCE = 4  # which leaves some of the server's threads to the page

logger = logging.getLogger(__name__)


def fdsn_blueprint(
    state_dir: Path, stations: Sequence[Station], responses: Responses, name: str = "", public_url: str = ""
) -> Blueprint:
    store, source = WaveformStore(state_dir), name or "shakepick"
    slots = threading.Semaphore(MAX_QUERIES_AT_ONCE)
    lists = {"catalogs": source, "contributors": source}
    blueprint = Blueprint("fdsn", __name__)
    for routes in (
        _Routes(EventService(state_dir, source), lists, slots, public_url),
        _Routes(StationService(Holdings(stations, responses, store), source), {}, slots, public_url),
        _Routes(Dataselect(store), {}, slots, public_url),
    ):
        routes.add_to(blueprint)
    return blueprint


class _Routes:
    def __init__(
        self, service: Service, lists: Mapping[str, str], slots: threading.Semaphore, public_url: str
    ) -> None:
        self._service, self._lists, self._slots, self._public_url = service, lists, slots, public_url
        self._path = f"fdsnws/{service.name}/1/"

    def add_to(self, blueprint: Blueprint) -> None:
        for rule in (f"/{self._path}", f"/{self._path}<path:method>"):
            blueprint.add_url_rule(
                rule, self._service.name, self._respond, methods=["GET", "POST"], strict_slashes=False
            )

    @property
    def _url(self) -> str:
        return f"{(self._public_url or request.url_root).rstrip('/')}/{self._path}"

    def _respond(self, method: str = "") -> Response:
        try:
            return self._query() if method == "query" else self._describe(method)
        except RefusalError as error:
            return self._refusal(error.status, str(error))
        except CentralError as error:
            logger.warning("%s", error)
            return self._refusal(503, "The hub cannot read its files: its log says why.")
        except Exception:
            logger.exception("cannot answer a request to fdsnws-%s", self._service.name)
            return self._refusal(500, "The hub has failed to answer: its log says why.")

    def _describe(self, method: str) -> Response:
        if method == "version":
            return Response(self._service.version, mimetype=TEXT)
        if method == "application.wadl":
            return Response(description.wadl(self._service, self._url, self._lists), mimetype=XML)
        if method in self._lists:
            return Response(description.name_list(method, self._lists[method]), mimetype=XML)
        if not method:
            return Response(description.usage(self._service, self._url), mimetype=TEXT)
        raise RefusalError("There is no such method: use query, which needs no password.", 404)

    def _query(self) -> Response:
        service = self._service
        if len(request.query_string) > MAX_URL_BYTES:
            raise RefusalError(f"The limit is {MAX_URL_BYTES:,} characters: split the request.", 414)
        if request.method == "POST":
            values, selections = parse_bulk(service.parameters, self._body())
        else:
            values = parse_values(service.parameters, request.args.items(multi=True))
            selections = [Selection.of(values)]
        if not self._slots.acquire(blocking=False):
            raise RefusalError(f"The hub answers {MAX_QUERIES_AT_ONCE} queries at once: try again soon.", 503)
        try:
            answer = service.answer(values, selections)
        finally:
            self._slots.release()
        if answer is None:
            return (
                self._refusal(404, "Nothing matches.") if values["nodata"] == "404" else Response(status=204)
            )
        response = Response(answer.body, mimetype=answer.media_type)
        if answer.media_type == MINISEED:
            response.headers["Content-Disposition"] = 'attachment; filename="fdsnws.mseed"'
        return response

    def _body(self) -> bytes:
        if not self._service.takes_bulk:
            raise RefusalError("This service takes GET alone.", 405)
        if request.query_string:
            raise RefusalError("A POST has its parameters in the body, as lines of key=value.")
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise TooLargeError(f"The limit is {MAX_BODY_BYTES:,} bytes: split the request.")
        return request.get_data()

    def _refusal(self, status: int, detail: str) -> Response:
        query = request.query_string[:MAX_URL_BYTES].decode("ascii", "replace")
        method = request.path.removeprefix(f"/{self._path}")
        paragraphs = (
            f"Error {status}: {HTTPStatus(status).phrase}",
            detail,
            f"Usage details are available from {self._url}",
            f"Request:\n{self._url}{method}{'?' if query else ''}{query}",
            f"Request Submitted:\n{text_time(time.time_ns())}",
            f"Service version:\n{self._service.version}",
        )
        headers = {503: {"Retry-After": "5"}, 405: {"Allow": "GET"}}.get(status)
        return Response("\n\n".join(paragraphs) + "\n", status, headers, mimetype=TEXT)
