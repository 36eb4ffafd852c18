"""fdsnws-event: the catalogue as QuakeML or text."""

from __future__ import annotations

import fnmatch
import io
from collections.abc import Sequence
from pathlib import Path

from ...edge.scanning.quakeml import resource_id
from ..catalogue import search
from ..catalogue.database import snapshot
from ..event import EVENT_TYPES, FALSE, Event
from ..exports.quakeml import write_events
from ..magnitude import MAGNITUDE_TYPE
from ..places import place
from .parameters import AREA, NODATA, SPAN, XML_OR_TEXT, Parameter, Values, switch
from .refusal import TooLargeError
from .selection import Selection
from .service import TEXT, XML, Answer, text_table, text_time

MAX_EVENTS = {"text": 20_000, "xml": 5000, "arrivals": 250}
_ORDERS = ("time", "time-asc", "magnitude", "magnitude-asc")
_ANY_MAGNITUDE_TYPE = ("all", "preferred")
_BELOW_ANY_MAGNITUDE = -99.0
_AUTHOR = "shakepick"
_HEADER = (
    "EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|"
    "MagAuthor|EventLocationName|EventType"
)


class EventService:
    name, version, takes_bulk = "event", "1.2.0", False
    summary = (
        f"The hub's catalogue. An answer has at most {MAX_EVENTS['text']:,} events as text, "
        f"{MAX_EVENTS['xml']:,} as QuakeML, and {MAX_EVENTS['arrivals']:,} with their arrivals."
    )
    media_types: Sequence[str] = (XML, TEXT)
    parameters: Sequence[Parameter] = (
        *SPAN,
        *AREA,
        Parameter("mindepth", "double", "The least depth, in km below sea level."),
        Parameter("maxdepth", "double", "The greatest depth, in km below sea level."),
        Parameter("minmagnitude", "double", "The least magnitude.", "minmag"),
        Parameter("maxmagnitude", "double", "The greatest magnitude.", "maxmag"),
        Parameter("magnitudetype", "string", "All magnitudes here are ML.", "magtype"),
        Parameter(
            "eventtype", "string", "QuakeML types, with commas between them, and * and ? as wildcards."
        ),
        switch("includeallorigins", "It makes no difference, as an event has one origin."),
        switch("includeallmagnitudes", "It makes no difference, as an event has one magnitude."),
        switch("includearrivals", "Add picks, arrivals, amplitudes and station magnitudes."),
        Parameter("eventid", "string", "One event, by its id or its QuakeML publicID."),
        Parameter("limit", "int", "The most events to give.", bounds=(1, 1e12)),
        Parameter("offset", "int", "The number of the first event to give.", default="1", bounds=(1, 1e12)),
        Parameter(
            "orderby", "string", "Newest or largest first, or the reverse.", default="time", options=_ORDERS
        ),
        Parameter("catalog", "string", "There is one, which the method catalogs names."),
        Parameter("contributor", "string", "There is one, which the method contributors names."),
        Parameter("updatedafter", "dateTime", "Events that were found or revised after this time."),
        XML_OR_TEXT,
        NODATA,
    )

    def __init__(self, state_dir: Path, source: str) -> None:
        self._state_dir, self._source = state_dir, source

    def answer(self, values: Values, selections: Sequence[Selection]) -> Answer | None:
        events = self._find(values) if self._can_match(values) else []
        if not events:
            return None
        if values["format"] == "text":
            return text_table(_HEADER, [self._row(event) for event in events])
        document = io.StringIO()
        write_events(events, document)
        return Answer(document.getvalue().encode(), XML)

    def _can_match(self, values: Values) -> bool:
        sources = {values[name].lower() for name in ("catalog", "contributor") if values[name]}
        magnitude_type = (values["magnitudetype"] or MAGNITUDE_TYPE).lower()
        return sources <= {self._source.lower()} and magnitude_type in (
            MAGNITUDE_TYPE.lower(),
            *_ANY_MAGNITUDE_TYPE,
        )

    def _find(self, values: Values) -> list[Event]:
        with_arrivals = values["includearrivals"] and values["format"] == "xml"
        most = MAX_EVENTS["arrivals" if with_arrivals else values["format"]]
        query, offset = _query(values), values["offset"] - 1
        limit = values["limit"] or most + 1
        with snapshot(self._state_dir) as catalogue:
            if limit > most and (count := search.count(catalogue, query) - offset) > most:
                raise TooLargeError(
                    f"{count:,} events match, and the limit for this form is {most:,}: narrow the search, or "
                    "page through it with limit and offset."
                )
            return list(search.page(catalogue, query, values["orderby"], limit, offset, with_arrivals))

    def _row(self, event: Event) -> tuple[object, ...]:
        origin, magnitude = event.origin, event.magnitude
        return (
            event.id,
            text_time(origin.time_ns, 3),
            *(f"{degrees:.5f}" for degrees in (origin.latitude, origin.longitude)),
            f"{origin.depth_km:.3f}",
            _AUTHOR,
            self._source,
            self._source,
            event.id,
            *((MAGNITUDE_TYPE, magnitude.value, _AUTHOR) if magnitude else (None, None, None)),
            place(origin.latitude, origin.longitude),
            EVENT_TYPES[event.review],
        )


def _query(values: Values) -> search.EventQuery:
    has_radius = values["minradius"] > 0 or values["maxradius"] < 180
    min_magnitude = values["minmagnitude"]
    if min_magnitude is None and (values["magnitudetype"] or "").upper() == MAGNITUDE_TYPE:
        min_magnitude = _BELOW_ANY_MAGNITUDE
    return search.EventQuery(
        start_ns=values["starttime"],
        end_ns=values["endtime"],
        min_magnitude=min_magnitude,
        max_magnitude=values["maxmagnitude"],
        min_depth_km=values["mindepth"],
        max_depth_km=values["maxdepth"],
        min_latitude=values["minlatitude"],
        max_latitude=values["maxlatitude"],
        min_longitude=values["minlongitude"],
        max_longitude=values["maxlongitude"],
        centre=(values["latitude"], values["longitude"]) if has_radius else None,
        min_radius_deg=values["minradius"],
        max_radius_deg=values["maxradius"],
        reviews=_reviews(values["eventtype"]) if values["eventtype"] else None,
        event_id=values["eventid"] and values["eventid"].removeprefix(resource_id("event", "")),
        updated_after_ns=values["updatedafter"],
    )


def _reviews(event_types: str) -> tuple[str | None, ...]:
    """No wildcard finds the events that the operator marked as false: their type must be named."""
    patterns = {pattern.strip().lower() for pattern in event_types.split(",")}
    return tuple(
        review
        for review, name in EVENT_TYPES.items()
        if name in patterns or (review != FALSE and any(fnmatch.fnmatchcase(name, each) for each in patterns))
    )
