"""Events as QuakeML 1.2."""

from __future__ import annotations

import io
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TextIO

from obspy import UTCDateTime
from obspy.core import event as quakeml

from ...edge.scanning.quakeml import quakeml_amplitude, quakeml_pick, resource_id
from ..event import EVENT_TYPES, FALSE, KM_PER_DEGREE, Arrival, Event
from ..places import place
from .quakeml_magnitudes import add_magnitude

_AUTHOR = "shakepick"
_CONFIDENCE_PERCENT = 68.0
_EVENTS_AT_ONCE = 100


def write_events(events: Iterable[Event], stream: TextIO) -> None:
    """A few at a time, since ObsPy's objects for years of events would fill the memory."""
    remaining = iter(events)
    head, body, tail = _document_parts(list(itertools.islice(remaining, _EVENTS_AT_ONCE)))
    stream.write(head + body)
    while batch := list(itertools.islice(remaining, _EVENTS_AT_ONCE)):
        stream.write(_document_parts(batch)[1])
    stream.write(tail)


def _document_parts(events: Sequence[Event]) -> tuple[str, str, str]:
    """What comes before the events, the events, and what comes after."""
    buffer = io.BytesIO()
    catalogue = quakeml.Catalog(list(map(_event, events)), resource_id=resource_id("catalogue", "export"))
    catalogue.write(buffer, format="QUAKEML")
    text = buffer.getvalue().decode()
    if not events:
        return text, "", ""
    start, end = text.index("<event "), text.rindex("</eventParameters>")
    return text[:start], text[start:end], text[end:]


def _event(event: Event) -> quakeml.Event:
    picks = [arrival.pick for arrival in event.arrivals]
    origin = _origin(event)
    place_name = place(origin.latitude, origin.longitude)
    written = quakeml.Event(
        resource_id=resource_id("event", event.id),
        event_type=EVENT_TYPES[event.review],
        event_type_certainty="known" if event.review else "suspected",
        event_descriptions=[quakeml.EventDescription(place_name, "region name")] if place_name else [],
        preferred_origin_id=origin.resource_id,
        creation_info=origin.creation_info,  # where the Nordic format looks for the agency
        origins=[origin],
        picks=[quakeml_pick(pick) for pick in picks],
        amplitudes=[quakeml_amplitude(pick) for pick in picks if pick.amplitude_counts is not None],
    )
    add_magnitude(event, written)
    return written


def _origin(event: Event) -> quakeml.Origin:
    origin, name = event.origin, f"{event.id}.{event.revision}"
    distances_deg = [arrival.distance_km / KM_PER_DEGREE for arrival in event.arrivals]
    notes = [f"score={origin.score}"]
    if origin.poorly_constrained:
        notes.append(f"poorly constrained: {' '.join(origin.caveats)}")
    return quakeml.Origin(
        resource_id=resource_id("origin", name),
        time=UTCDateTime(ns=origin.time_ns),
        time_errors=_error(origin.time_error_s),
        latitude=origin.latitude,
        longitude=origin.longitude,
        depth=_metres(origin.depth_km),
        depth_errors=_error(_metres(origin.depth_error_km)),
        depth_type="from location",
        evaluation_mode="automatic",
        evaluation_status={None: "preliminary", FALSE: "rejected"}.get(event.review, "confirmed"),
        origin_uncertainty=quakeml.OriginUncertainty(
            horizontal_uncertainty=_metres(origin.horizontal_error_km),
            max_horizontal_uncertainty=_metres(origin.horizontal_error_km),
            min_horizontal_uncertainty=_metres(origin.horizontal_error_minor_km),
            azimuth_max_horizontal_uncertainty=origin.horizontal_error_azimuth_deg,
            preferred_description="uncertainty ellipse",
            confidence_level=_CONFIDENCE_PERCENT,
        ),
        quality=quakeml.OriginQuality(
            associated_phase_count=origin.pick_count,
            used_phase_count=origin.pick_count,
            associated_station_count=origin.station_count,
            used_station_count=origin.station_count,
            standard_error=origin.rms_s,
            azimuthal_gap=origin.azimuthal_gap_deg,
            minimum_distance=min(distances_deg, default=None),
            maximum_distance=max(distances_deg, default=None),
        ),
        creation_info=_creation_info(event),
        comments=[quakeml.Comment(text=note, force_resource_id=False) for note in notes],
        arrivals=[_arrival(name, arrival) for arrival in event.arrivals],
    )


def _creation_info(event: Event) -> quakeml.CreationInfo:
    """The agency is the network with the most picks. The catalogue does not record when an origin was made,
    so the time is that of the writing.
    """
    networks = Counter(arrival.pick.network.upper() for arrival in event.arrivals if arrival.pick.network)
    return quakeml.CreationInfo(
        agency_id=max(networks, key=networks.__getitem__, default=_AUTHOR),
        author=_AUTHOR,
        creation_time=UTCDateTime.now().replace(microsecond=0),
        version=str(event.revision),
    )


def _arrival(origin_name: str, arrival: Arrival) -> quakeml.Arrival:
    return quakeml.Arrival(
        resource_id=resource_id("arrival", f"{origin_name}.{arrival.pick.id}"),
        pick_id=resource_id("pick", arrival.pick.id),
        phase=arrival.pick.phase,
        azimuth=arrival.azimuth_deg,
        distance=arrival.distance_km / KM_PER_DEGREE,
        time_correction=arrival.correction_s or None,
        time_residual=arrival.residual_s,
        time_weight=arrival.weight,
    )


def _error(uncertainty: float) -> quakeml.QuantityError:
    return quakeml.QuantityError(uncertainty=uncertainty, confidence_level=_CONFIDENCE_PERCENT)


def _metres(km: float) -> float:
    return float(round(1000 * km))
