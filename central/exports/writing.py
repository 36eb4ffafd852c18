"""Writes a stretch of a catalogue in any of the formats of text."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO

from ..catalogue import delays, distant, events, picks, stations
from ..catalogue.database import ALL_TIME_NS
from ..event import Event
from . import anss, nlloc, tables
from .delays import write_delays
from .formats import PICK_FORMATS


@dataclass(frozen=True)
class Selection:
    start_ns: int = ALL_TIME_NS[0]
    end_ns: int = ALL_TIME_NS[1]  # left out, so that stretches that meet share nothing
    well_constrained_only: bool = False


def chosen_events(connection: sqlite3.Connection, selection: Selection) -> Iterator[Event]:
    return (
        event
        for event in events.between(connection, selection.start_ns, selection.end_ns - 1)
        if not (selection.well_constrained_only and event.origin.poorly_constrained)
    )


def write_catalogue(
    connection: sqlite3.Connection, output_format: str, stream: TextIO, selection: Selection
) -> None:
    span_ns = selection.start_ns, selection.end_ns - 1
    if output_format == "distant":
        tables.write_distant_lines(distant.between(connection, *span_ns), stream)
        return
    if output_format == "delays":
        write_delays(delays.read(connection), stream)
        return
    if output_format in PICK_FORMATS:
        chosen_picks = picks.with_arrivals(connection, *span_ns, selection.well_constrained_only)
        if output_format == "anss":
            anss.write_picks(chosen_picks, stations.listed(connection), stream)
        else:
            tables.write_pick_csv(chosen_picks, stream)
        return
    chosen = chosen_events(connection, selection)
    if output_format == "quakeml":
        from .quakeml import write_events  # ObsPy is slow to import

        write_events(chosen, stream)
        return
    writers = {
        "table": tables.write_event_table,
        "csv": tables.write_event_csv,
        "jsonl": tables.write_event_lines,
        "nlloc": nlloc.write_observations,
    }
    writers[output_format](chosen, stream)
