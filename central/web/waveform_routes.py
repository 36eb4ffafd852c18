"""The API's routes for cuttings: an event's record section, a station's latest, and both as miniSEED."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort

from ...edge.messages import format_time
from ...firmware_bridge.chunk import NS_PER_S
from ..catalogue import history, stations
from ..catalogue.database import ALL_TIME_NS, snapshot
from ..exports.cuttings import write_cuttings
from ..locating.velocity import VelocityModel
from ..waveforms import miniseed
from ..waveforms.store import WaveformStore
from . import parameters
from .event_routes import download, event_with_picks
from .record_section import LONGEST_S, RecordSections
from .station_routes import known_station
from .traces import COMPONENTS, Lens, trace

_MINISEED = "application/vnd.fdsn.mseed"
_LENS = ("component", "low_hz", "high_hz", "columns")
_USUAL_ROWS, _MOST_ROWS = 12, 50
_RECENT_CUTTINGS = 6
_SEARCHED_HOURS = (1, 12, 24 * 7)
_SAME_CUTTING_NS = 5 * NS_PER_S  # a shorter gap is lost packets


def waveform_routes(state_dir: Path, velocity: VelocityModel) -> Blueprint:
    routes = Blueprint("waveforms", __name__, url_prefix=parameters.API)
    store = WaveformStore(state_dir)
    sections = RecordSections(store, velocity)

    @routes.get("/events/<event_id>/section")
    def section(event_id: str) -> dict[str, Any]:
        parameters.allow("start_s", "end_s", *_LENS, "limit", "offset")
        lens, offset = _lens(), parameters.whole_number("offset", 0, 10**6, 0)
        limit = parameters.whole_number("limit", 1, _MOST_ROWS, _USUAL_ROWS)
        with snapshot(state_dir) as catalogue:
            event = event_with_picks(catalogue, event_id)
            lines = sections.lines(event, stations.listed(catalogue))
        shown = lines[offset : offset + limit]
        span_s = _span_s(*sections.usual_span_s(event, shown or lines))
        rows = [sections.row(event, line, span_s, lens) for line in shown]
        return {"start_s": span_s[0], "end_s": span_s[1], "total": len(lines), "stations": rows}

    @routes.get("/events/<event_id>/mseed")
    def event_samples(event_id: str) -> Response:
        with snapshot(state_dir) as catalogue:
            event = event_with_picks(catalogue, event_id)
        records = io.BytesIO()
        write_cuttings([event], store, records)
        return _miniseed(records.getvalue(), event.id)

    @routes.get("/stations/<name>/cuttings")
    def cuttings(name: str) -> dict[str, Any]:
        parameters.allow(*_LENS)
        lens = _lens()
        with snapshot(state_dir) as catalogue:
            name = known_station(catalogue, name)
            return {
                "cuttings": [
                    {
                        "start": format_time(span_ns[0], 3),
                        "end": format_time(span_ns[1], 3),
                        "event_id": history.event_picked_between(catalogue, name, *span_ns),
                        "trace": trace(store.read(name, *span_ns), span_ns, span_ns[0], lens),
                    }
                    for span_ns in _latest_spans_ns(store, name)
                ]
            }

    @routes.get("/stations/<name>/mseed")
    def station_samples(name: str) -> Response:
        parameters.allow("start", "end")
        start_ns, end_ns = parameters.time_ns("start"), parameters.time_ns("end")
        if not 0 < end_ns - start_ns <= LONGEST_S * NS_PER_S:
            abort(400, f"end must follow start by at most {LONGEST_S:.0f} s")
        with snapshot(state_dir) as catalogue:
            name = known_station(catalogue, name)
        records = b"".join(map(miniseed.to_records, store.read(name, start_ns, end_ns)))
        return _miniseed(records, f"{name}.{format_time(start_ns, 0).replace(':', '')}")

    return routes


def _miniseed(records: bytes, name: str) -> Response:
    return (
        download(records, f"{name}.mseed", _MINISEED) if records else abort(404, "no cutting of this is kept")
    )


def _lens() -> Lens:
    low_hz, high_hz = parameters.number("low_hz", 0.01, 1000), parameters.number("high_hz", 0.01, 1000)
    if low_hz and high_hz and low_hz >= high_hz:
        abort(400, "low_hz must be below high_hz")
    columns = parameters.whole_number("columns", 50, 2000, Lens.columns)
    return Lens(parameters.choice("component", COMPONENTS) or Lens.component, low_hz, high_hz, columns)


def _span_s(usual_start_s: float, usual_end_s: float) -> tuple[float, float]:
    start_s, end_s = (parameters.number(name, -3600, 3600) for name in ("start_s", "end_s"))
    start_s, end_s = usual_start_s if start_s is None else start_s, usual_end_s if end_s is None else end_s
    if not 0.01 <= end_s - start_s <= LONGEST_S:
        abort(400, f"end_s must follow start_s by 0.01 to {LONGEST_S:.0f} s")
    return start_s, end_s


def _latest_spans_ns(store: WaveformStore, name: str) -> list[tuple[int, int]]:
    """The newest first. The search widens by steps, since a busy station has many thousands of pieces."""
    sender = store.senders().get(name)
    if sender is None:
        return []
    for since_ns in (
        *(sender.heard_ns - hours * history.HOUR_NS for hours in _SEARCHED_HOURS),
        ALL_TIME_NS[0],
    ):
        joined: list[tuple[int, int]] = []
        for start_ns, end_ns in sorted((span.start_ns, span.end_ns) for span in store.spans(name, since_ns)):
            if joined and start_ns - joined[-1][1] < _SAME_CUTTING_NS:
                start_ns, last_end_ns = joined.pop()
                end_ns = max(end_ns, last_end_ns)
            joined.append((start_ns, end_ns))
        if len(joined) > _RECENT_CUTTINGS:
            break
    longest_ns = round(LONGEST_S * NS_PER_S)
    return [
        (max(start_ns, end_ns - longest_ns), end_ns) for start_ns, end_ns in joined[::-1][:_RECENT_CUTTINGS]
    ]
