"""For ObsPy's users: a Stream in, picks out."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any, Iterable, Mapping, Sequence

from ..firmware_bridge.chunk import Chunk
from ..firmware_bridge.files.piece import Piece, Site
from ..firmware_bridge.files.traces import chunks_of
from ..models.loader import DEFAULT_MODEL, Model, load_model
from .errors import StationError
from .pick import Pick
from .scanning.scanner import log_outcome
from .scanning.task import PickerSettings, Task, run_task


def pick_stream(
    stream: Any,
    model: str | Path | Model = DEFAULT_MODEL,
    *,
    thresholds: Mapping[str, float] | None = None,
    channels: Sequence[str] | None = None,
    distance_km: float | None = None,
) -> list[Pick]:
    """The picks of every station in a Stream or a Trace, in order of time. The samples are left unchanged.

    A station that cannot be picked is logged as a warning. Raises StationError if none can.
    """
    traces = [stream] if hasattr(stream, "stats") or not isinstance(stream, Iterable) else list(stream)
    if not all(hasattr(trace, "stats") for trace in traces):
        raise StationError(f"pick_stream takes a Stream, as obspy.read gives, not a {type(stream).__name__}")
    chunks_by_site = defaultdict(list)
    for chunk in chunks_of(traces):
        chunks_by_site[Site(chunk.network, chunk.station)].append(chunk)
    if not chunks_by_site:
        raise StationError("the stream holds no samples")
    loaded = model if isinstance(model, Model) else load_model(str(model))
    names = channels.replace(",", " ").split() if isinstance(channels, str) else channels
    settings = PickerSettings(thresholds or {}, names, distance_km)
    outcomes = [
        run_task(Task(site, [_piece(site, chunks)], settings), loaded, lambda piece: None)
        for site, chunks in sorted(chunks_by_site.items())
    ]
    if not any(outcome.channels for outcome in outcomes):
        raise StationError("; ".join(text for outcome in outcomes[:3] for _, text in outcome.notices))
    for outcome in outcomes:
        log_outcome(outcome)
    return sorted((pick for outcome in outcomes for pick in outcome.picks), key=lambda pick: pick.time_ns)


def to_obspy(picks: Iterable[Pick]) -> list[Any]:
    """The picks as `obspy.core.event.Pick`, as in the QuakeML that `scan` writes."""
    from .scanning.quakeml import quakeml_pick

    return [quakeml_pick(pick) for pick in picks]


def _piece(site: Site, chunks: list[Chunk]) -> Piece:
    start_ns, end_ns = min(chunk.start_ns for chunk in chunks), max(chunk.end_ns for chunk in chunks)
    sample_count = sum(len(chunk.counts) for chunk in chunks)
    return Piece(Path(), site, start_ns, end_ns, sample_count, lambda on_problem: chunks)
