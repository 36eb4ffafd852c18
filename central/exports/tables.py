"""Events and picks with one on each line."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from typing import TextIO

from ...edge.messages import PICK_FIELDS, encode, pick_to_dict
from ...edge.pick_output import csv_cell
from ..distant import DistantArrival
from ..event import ARRIVAL_MEASURES, Event, StoredPick
from ..messages import distant_to_dict, event_summary, event_to_dict, unplaced_summary

EVENT_COLUMNS = (
    "id",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "time_error_s",
    "horizontal_error_km",
    "horizontal_error_minor_km",
    "horizontal_error_azimuth_deg",
    "depth_error_km",
    "rms_s",
    "azimuthal_gap_deg",
    "pick_count",
    "station_count",
    "score",
    "poorly_constrained",
    "caveats",
    "revision",
    "magnitude",
    "magnitude_type",
    "magnitude_error",
    "magnitude_station_count",
    "magnitude_is_lower_bound",
    "place",
    "review",
)
_TABLE_HEADER = (
    "time                      latitude  longitude  depth_km  error_km  rms_s  gap_deg  picks    ML  caveats"
)
_TABLE_ROW = (
    "{time}  {latitude:8.4f}  {longitude:9.4f}  {depth_km:8.1f}  {horizontal_error_km:8.1f}  {rms_s:5.2f}  "
    "{azimuthal_gap_deg:7.0f}  {pick_count:5d}  {size:>4}  {caveats}"
)


def write_event_table(events: Iterable[Event], stream: TextIO) -> None:
    print(_TABLE_HEADER, file=stream)
    for event in events:
        verdict = [f"(reviewed: {event.review})"] if event.review else []
        fields = {**unplaced_summary(event), "caveats": " ".join((*event.origin.caveats, *verdict))}
        print(_TABLE_ROW.format(**fields, size=str(event.magnitude or "-")).rstrip(), file=stream)


def write_event_csv(events: Iterable[Event], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(EVENT_COLUMNS)
    for fields in map(_flat, events):
        writer.writerow(csv_cell(fields[column]) for column in EVENT_COLUMNS)


def write_event_lines(events: Iterable[Event], stream: TextIO) -> None:
    for event in events:
        print(encode(event_to_dict(event)).decode(), file=stream)


def write_distant_lines(arrivals: Iterable[DistantArrival], stream: TextIO) -> None:
    for arrival in arrivals:
        print(encode(distant_to_dict(arrival)).decode(), file=stream)


def write_pick_csv(picks: Iterable[StoredPick], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow((*PICK_FIELDS, "event_id", *ARRIVAL_MEASURES))
    for pick, event_id, arrival in picks:
        measures = (getattr(arrival, name, None) for name in ARRIVAL_MEASURES)
        writer.writerow(map(csv_cell, (*pick_to_dict(pick).values(), event_id, *measures)))


def _flat(event: Event) -> dict[str, object]:
    return {**event_summary(event), "caveats": " ".join(event.origin.caveats)}
