"""Each station's health, as the locator sees it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any

from ..edge.messages import format_time, status_to_dict
from .catalogue import delays, excess, picks, stations
from .catalogue.stations import Record
from .delay import Delay
from .responses.lookup import Responses
from .waveforms.store import Sender

_SECOND_NS = 1_000_000_000
_HOUR_NS = 3600 * _SECOND_NS
_USUAL_STATUS_INTERVAL_S = 60.0
_MISSED_STATUSES = 3
_PICKLESS_S = 6 * 3600.0  # for a sender of picks that sends no status
_STALE_SAMPLES_S = 60.0
_NOISY_PICKS_PER_HOUR = 30
_CLOCK_OFFSET_S = 30.0
_PACKET_LOSS = 0.05
_SPOOL_DEPTH = 100
_HOT_C = 80.0
_CUTTING_DUE_S = 30.0  # after a pick


def fleet_report(
    connection: sqlite3.Connection,
    now_ns: int,
    responses: Responses | None = None,
    senders: Mapping[str, Sender] | None = None,
) -> list[dict[str, Any]]:
    counts = picks.counts_by_station(connection, now_ns - _HOUR_NS, now_ns)
    learned = delays.read(connection)
    return [
        _entry(record, learned.get(record.id), *counts.get(record.id, (0, 0)), now_ns)
        | _magnitude_entry(record, responses or Responses(), (senders or {}).get(record.id), now_ns)
        for record in stations.records(connection)
    ]


def _magnitude_entry(
    record: Record, responses: Responses, sender: Sender | None, now_ns: int
) -> dict[str, Any]:
    """These are no problems of health: a station locates well without them."""
    channels = record.status.channels if record.status else ()
    reason = responses.lack(record.id, channels, now_ns, sender.sensor if sender else "")
    heard_ns = record.pick_heard_ns
    if not reason and record.status and record.status.online and record.status.waveform_mb is None:
        reason = "it sends no cuttings: upgrade it, or set its waveform_mb_per_day above 0"
    if not reason and not sender and heard_ns is not None and now_ns - heard_ns > _CUTTING_DUE_S * _SECOND_NS:
        reason = "no cutting has come from it: check the broker's ACL, and --waveform-disk-mb"
    return {"no_magnitude_reason": reason, "last_cutting_heard": _time(sender.heard_ns if sender else None)}


def _entry(
    record: Record, delay: Delay | None, hour_count: int, stray_count: int, now_ns: int
) -> dict[str, Any]:
    place, status = record.place, record.status
    # The station's own count includes picks that have not arrived, or that bear a wrong time.
    undelivered = (status.picks_per_hour or 0) - hour_count if status else 0
    problems = dict(_problems(record, delay, stray_count + max(undelivered, 0), now_ns))
    return {
        "id": record.id,
        "latitude": place and place.latitude,
        "longitude": place and place.longitude,
        "elevation_m": place and place.elevation_m,
        "problems": list(problems),
        "explanations": list(problems.values()),
        "last_heard": _time(_last_heard_ns(record)),
        "last_pick_time": _time(record.last_pick_ns),
        "pick_count": record.pick_count,
        "picks_last_hour": hour_count,
        "stray_picks_last_hour": stray_count,
        "excess_pick_count": record.excess_pick_count,
        "p_delay_s": delay and delay.p_s,
        "s_delay_s": delay and delay.s_s,
        "delay_event_count": delay.event_count if delay else 0,
        "status": status and status_to_dict(status),
    }


def _problems(
    record: Record, delay: Delay | None, strays_per_hour: float, now_ns: int
) -> Iterator[tuple[str, str]]:
    """Kinds and their explanations, the worst first. What a silent station last said no longer holds."""
    status = record.status
    if silence := _silence(record, now_ns):
        yield "silent", silence
    else:
        if clock_fault := _clock_fault(record):
            yield "unsynchronised", clock_fault
        if delay and delay.is_mistimed:
            yield "mistimed", delay.complaint
        if _is_flooding(record, now_ns):
            yield (
                "flooding",
                f"it sends over {excess.RULE}, and {record.excess_pick_count} have been set aside",
            )
        if status and status.channel_faults:
            yield "faulty", ", ".join(f"{each.channel} is {each.fault}" for each in status.channel_faults)
        if strays_per_hour > _NOISY_PICKS_PER_HOUR:
            yield "noisy", f"{strays_per_hour:.0f} picks in the last hour belong to no event"
        if status and (status.packet_loss or 0) > _PACKET_LOSS:
            yield "lossy", f"{status.packet_loss:.0%} of its samples are lost"
        if status and (status.spool_depth or 0) > _SPOOL_DEPTH:
            yield "backlog", f"{status.spool_depth} picks wait in its spool"
        if status and (status.cpu_temperature_c or 0) > _HOT_C:
            yield "hot", f"its processor is at {status.cpu_temperature_c:.0f} °C"
    if record.place is None:
        yield "unlisted", "it is not in the station file, so its picks are not located"


def _silence(record: Record, now_ns: int) -> str | None:
    status, heard_ns = record.status, _last_heard_ns(record)
    if heard_ns is None:
        return "it has never been heard"
    quiet_s = (now_ns - heard_ns) / _SECOND_NS
    if status is None:
        return "it sends neither status nor picks" if quiet_s > _PICKLESS_S else None
    if not status.online:
        return "it is offline"
    if quiet_s > _MISSED_STATUSES * (status.interval_s or _USUAL_STATUS_INTERVAL_S):
        return "its status is overdue"
    sample_age_s = status.uptime_s if status.last_sample_age_s is None else status.last_sample_age_s
    return "it runs, but its sensor sends no samples" if (sample_age_s or 0) > _STALE_SAMPLES_S else None


def _is_flooding(record: Record, now_ns: int) -> bool:
    """Within the last hour. Its clock may be wrong too, so the age is counted from its last pick."""
    if record.last_excess_ns is None or record.last_pick_ns is None or record.pick_heard_ns is None:
        return False
    return abs(record.last_pick_ns - record.last_excess_ns) + now_ns - record.pick_heard_ns < _HOUR_NS


def _clock_fault(record: Record) -> str | None:
    status = record.status
    if (record.pick_clock_synced if status is None else status.clock_synced) is False:
        return "its clock is not synchronised"
    if status and status.time_ns is not None and record.status_heard_ns is not None:
        ahead_s = (status.time_ns - record.status_heard_ns) / _SECOND_NS
        if abs(ahead_s) > _CLOCK_OFFSET_S:
            return (
                f"its clock is {abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'} the locator's"
            )
    if record.last_pick_ns is not None and record.pick_heard_ns is not None:
        ahead_s = (record.last_pick_ns - record.pick_heard_ns) / _SECOND_NS
        if ahead_s > _CLOCK_OFFSET_S:
            return f"its last pick was dated {ahead_s:.0f} s in the future"
    return None


def _last_heard_ns(record: Record) -> int | None:
    return max(filter(None, (record.status_heard_ns, record.pick_heard_ns)), default=None)


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns, 3)
