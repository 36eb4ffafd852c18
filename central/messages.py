"""The messages for events and for distant arrivals. central/schemas/ has a JSON Schema for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..edge.messages import TOPIC_ROOT, format_time, pick_to_dict
from .distant import DistantArrival
from .event import ARRIVAL_MEASURES, Arrival, Event
from .magnitude import MAGNITUDE_TYPE, StationMagnitude
from .places import place, places


def event_to_dict(event: Event) -> dict[str, Any]:
    return {
        **event_summary(event),
        "station_magnitudes": list(map(_reading_to_dict, event.station_magnitudes)),
        "picks": [] if event.withdrawn else list(map(_arrival_to_dict, event.arrivals)),
    }


def event_summary(event: Event) -> dict[str, Any]:
    """The message without its picks and station magnitudes."""
    return {**unplaced_summary(event), "place": place(event.origin.latitude, event.origin.longitude)}


def event_summaries(events: Sequence[Event]) -> list[dict[str, Any]]:
    """The same for many, and faster."""
    names = places([(event.origin.latitude, event.origin.longitude) for event in events])
    return [{**unplaced_summary(event), "place": name} for event, name in zip(events, names, strict=True)]


def unplaced_summary(event: Event) -> dict[str, Any]:
    """Also without its place, for which the list of towns would have to be read."""
    origin, magnitude = dict(vars(event.origin)), event.magnitude
    return {
        "id": event.id,
        "revision": event.revision,
        "withdrawn": event.withdrawn,
        "time": format_time(origin.pop("time_ns"), 3),
        **origin,
        "caveats": list(event.origin.caveats),
        "poorly_constrained": event.origin.poorly_constrained,
        "magnitude": magnitude and magnitude.value,
        "magnitude_type": magnitude and MAGNITUDE_TYPE,
        "magnitude_error": magnitude and magnitude.error,
        "magnitude_station_count": magnitude and magnitude.station_count,
        "magnitude_is_lower_bound": magnitude and magnitude.is_lower_bound,
        "review": event.review,
    }


def _reading_to_dict(reading: StationMagnitude) -> dict[str, Any]:
    fields = asdict(reading)
    amplitudes = [{"time": format_time(each.pop("time_ns"), 3), **each} for each in fields.pop("amplitudes")]
    return {**fields, "amplitude_nm": reading.amplitude_nm, "amplitudes": amplitudes}


def _arrival_to_dict(arrival: Arrival) -> dict[str, Any]:
    return {**pick_to_dict(arrival.pick), **{name: getattr(arrival, name) for name in ARRIVAL_MEASURES}}


def distant_topic(distant_id: str) -> str:
    return f"{TOPIC_ROOT}/distant/{distant_id}"


def distant_to_dict(arrival: DistantArrival) -> dict[str, Any]:
    picks = [{**pick_to_dict(each.pick), "residual_s": each.residual_s} for each in arrival.picks]
    return {**distant_summary(arrival), "picks": picks}


def distant_summary(arrival: DistantArrival) -> dict[str, Any]:
    """The message without its picks."""
    bearing = asdict(arrival.bearing)
    time = format_time(bearing.pop("time_ns"), 3)
    return {
        "id": arrival.id,
        "revision": arrival.revision,
        "withdrawn": arrival.withdrawn,
        "time": time,
        **bearing,
    }
