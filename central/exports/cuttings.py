"""The events' waveforms, as miniSEED."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from ..event import Event
from ..station import station_id
from ..waveforms import miniseed
from ..waveforms.source import LEAD_NS, LONGEST_NS, WaveformSource

_READ_AT_ONCE_NS = 3600 * 10**9

logger = logging.getLogger(__name__)


def write_cuttings(events: Iterable[Event], source: WaveformSource, stream: BinaryIO) -> None:
    """By station and time, with each sample once, even where events overlap."""
    renamed, has_samples = set(), False
    for name, times_ns in sorted(_pick_times_ns(events).items()):
        for span_ns in _spans_ns(times_ns):
            for run in source.read(name, *span_ns):
                codes = ".".join((run.network, run.station, run.location, run.channel))
                short_codes = ".".join(miniseed.seed_codes(run).values())
                if short_codes != codes and codes not in renamed:
                    renamed.add(codes)
                    logger.warning("%s is too long for miniSEED, and is written as %s", codes, short_codes)
                stream.write(miniseed.to_records(run))
                has_samples = True
    if not has_samples:
        logger.warning("there are no cuttings of the chosen events, so nothing is written")


def _pick_times_ns(events: Iterable[Event]) -> dict[str, list[int]]:
    times_ns = defaultdict(list)
    for event in events:
        for arrival in event.arrivals:
            times_ns[station_id(arrival.pick)].append(arrival.pick.time_ns)
    return times_ns


def _spans_ns(times_ns: list[int]) -> Iterator[tuple[int, int]]:
    times_ns = sorted(times_ns)
    start_ns = end_ns = times_ns[0] - LEAD_NS
    for time_ns in times_ns:
        if time_ns - LEAD_NS > end_ns or end_ns - start_ns > _READ_AT_ONCE_NS:
            yield start_ns, end_ns
            start_ns = max(end_ns, time_ns - LEAD_NS)
        end_ns = time_ns + LONGEST_NS
    yield start_ns, end_ns
