"""The event message. central/schemas/event.schema.json describes it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..edge.messages import format_time, pick_to_dict
from .event import ARRIVAL_MEASURES, Arrival, Event


def event_to_dict(event: Event) -> dict[str, Any]:
    return {**event_summary(event), "picks": [_arrival_to_dict(arrival) for arrival in event.arrivals]}


def event_summary(event: Event) -> dict[str, Any]:
    """The message without its picks."""
    origin = asdict(event.origin)
    return {
        "id": event.id,
        "revision": event.revision,
        "withdrawn": event.withdrawn,
        "time": format_time(origin.pop("time_ns"), 3),
        **origin,
        "caveats": list(event.origin.caveats),
        "poorly_constrained": event.origin.poorly_constrained,
    }


def _arrival_to_dict(arrival: Arrival) -> dict[str, Any]:
    return {**pick_to_dict(arrival.pick), **{name: getattr(arrival, name) for name in ARRIVAL_MEASURES}}
