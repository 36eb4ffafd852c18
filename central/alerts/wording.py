"""The text of the alerts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...edge.messages import format_time
from ..links import event_link, station_link
from ..places import place
from .facts import Facts
from .memory import Told
from .recipient import Alert

LATE_S = 900.0  # an older event is not happening now
BROKER = "The hub's link to its broker"  # which is watched like a station
_EVENTS_NAMED = 5
_STATIONS_NAMED = 20
_NOUNS = {"explosion": "explosion", "other": "event"}


@dataclass(frozen=True)
class Wording:
    page_url: str
    region: str = ""

    def event(self, facts: Facts, told: Told | None, now_s: float) -> Alert:
        lines = [_moment(facts.time_ns) + _age(facts, now_s)]
        if facts.withdrawn:
            by_operator = facts.review == "false"
            cause = "The operator marked it as false" if by_operator else "Later picks do not bear it out"
            lines.append(f"{cause}, so disregard the earlier alert.")
        else:
            if told and not told.withdrawn:
                lines.append(f"The magnitude was given as {_number(told.magnitude)} before.")
            lines.append(f"{_coordinates(facts)}, {max(facts.depth_km, 0):.0f} km deep")
            checked = "reviewed by the operator" if facts.review else "not reviewed"
            lines.append(f"Located automatically by {facts.station_count} stations, and {checked}.")
            if facts.caveats:
                lines.append(f"The location is uncertain: {', '.join(facts.caveats).replace('_', ' ')}.")
        lines.append(event_link(self.page_url, facts.id))
        return self._alert(_headline(facts, told), lines, is_bad=told is None)

    def summary(self, news: Sequence[tuple[Facts, Told | None]], now_s: float) -> Alert:
        ranked = sorted(news, key=_rank)
        fresh = [facts for facts, told in ranked if told is None]
        withdrawn_count = sum(facts.withdrawn for facts, _ in news)
        times_ns = [facts.time_ns for facts, _ in news]
        noun = "earlier earthquake" if now_s - max(times_ns) / 1e9 > LATE_S else "earthquake"
        parts = [_counted(len(fresh), noun)] if fresh else []
        if fresh and fresh[0].magnitude is not None:
            parts.append(f"up to {_size(fresh[0])}")
        if updated_count := len(news) - len(fresh) - withdrawn_count:
            parts.append(f"{_counted(updated_count, 'event')} updated")
        if withdrawn_count:
            parts.append(f"{_counted(withdrawn_count, 'event')} withdrawn")
        lines = [f"From {_moment(min(times_ns))} to {_moment(max(times_ns))}:"]
        lines += [f"{_headline(*each)}, {_moment(each[0].time_ns)}" for each in ranked[:_EVENTS_NAMED]]
        if len(news) > _EVENTS_NAMED:
            lines.append(f"and {len(news) - _EVENTS_NAMED:,} more.")
        lines.append(event_link(self.page_url, ranked[0][0].id))
        return self._alert(f"Summary: {', '.join(parts)}", lines, is_bad=bool(fresh))

    def stations(self, troubled: Mapping[str, str], recovered: Sequence[str], trouble_s: float) -> Alert:
        titles = [f"{_subject(list(troubled), 'is', 'are')} in trouble"] if troubled else []
        titles += [f"{_subject(recovered, 'has', 'have')} recovered"] if recovered else []
        lines = [f"{name}: {complaint}." for name, complaint in troubled.items()]
        lines += [f"{name} works again." for name in recovered]
        if len(lines) > _STATIONS_NAMED:
            lines[_STATIONS_NAMED:] = [f"and {len(lines) - _STATIONS_NAMED} more."]
        if troubled and trouble_s >= 60:
            lines.append(f"This has lasted for {_counted(int(trouble_s / 60), 'minute')} or more.")
        first, *others = *troubled, *recovered
        lines.append(self.page_url if others or first == BROKER else station_link(self.page_url, first))
        alert = self._alert(", and ".join(titles), lines, is_bad=True)
        return alert if troubled else alert._replace(tone="success")

    def trial(self, wishes: str) -> Alert:
        lines = ["This is a test, and there was no earthquake.", f"You will hear of {wishes}.", self.page_url]
        return self._alert("Test alert from shakepick", lines, is_bad=False)

    def _alert(self, title: str, lines: Sequence[str], *, is_bad: bool) -> Alert:
        prefix = f"[{self.region}] " if self.region else ""
        return Alert(prefix + title, "\n".join(filter(None, lines)), "warning" if is_bad else "info")


def _rank(news: tuple[Facts, Told | None]) -> tuple[bool, float, int]:
    facts = news[0]
    return facts.withdrawn, math.inf if facts.magnitude is None else -facts.magnitude, -facts.time_ns


def _headline(facts: Facts, told: Told | None) -> str:
    noun = _NOUNS.get(facts.review or "", "earthquake")
    what = f"{noun.capitalize()} of unknown size" if facts.magnitude is None else f"{_size(facts)} {noun}"
    text = f"{what}, {place(facts.latitude, facts.longitude) or _coordinates(facts)}"
    if told is None:
        return text
    return f"{'Withdrawn' if facts.withdrawn else 'Restored' if told.withdrawn else 'Updated'}: {text}"


def _size(facts: Facts) -> str:
    return f"ML {_number(facts.magnitude)}{' or larger' if facts.is_lower_bound else ''}"


def _number(magnitude: float | None) -> str:
    return "unknown" if magnitude is None else f"{magnitude:.1f}"


def _coordinates(facts: Facts) -> str:
    north, east = "NS"[facts.latitude < 0], "EW"[facts.longitude < 0]
    return f"{abs(facts.latitude):.2f} {north} {abs(facts.longitude):.2f} {east}"


def _moment(time_ns: int) -> str:
    return format_time(time_ns, 0).replace("T", " ").replace("Z", " UTC")


def _age(facts: Facts, now_s: float) -> str:
    age_s = now_s - facts.time_ns / 1e9
    for unit, unit_s, least_s in (("day", 86_400, 172_800), ("hour", 3600, 7200), ("minute", 60, LATE_S)):
        if age_s > least_s:
            return f", {_counted(round(age_s / unit_s), unit)} ago"
    return ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _subject(names: Sequence[str], singular: str, plural: str) -> str:
    return f"{names[0]} {singular}" if len(names) == 1 else f"{len(names)} stations {plural}"
