"""Decides which events one recipient hears of, when, and whether alone or in a summary."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace

from . import facts as history
from .allowance import Allowance
from .facts import Bookmark, Facts
from .memory import Memory, Told
from .outlet import Outlet
from .rule import Subscription
from .wording import LATE_S, Wording

MAGNITUDE_STEP = 0.5
_KIND = "event"
_SETTLE_S = 10.0  # the first revisions come quickly, and may withdraw it
_SIZING_S = 60.0  # the wait for a magnitude that is missing or still rising
_BACKLOG_QUIET_S = 30.0
_BACKLOG_LONGEST_S = 600.0
_MOST_ALONE = 3  # of those that are due together
_RECORD_STANDS_S = 3600.0
_BELOW_ANY_MAGNITUDE = -10.0


@dataclass(frozen=True)
class _News:
    facts: Facts
    told: Told | None
    updated_ns: int
    noticed_s: float
    is_backlog: bool

    @property
    def size(self) -> float:
        return -math.inf if self.facts.magnitude is None or self.facts.withdrawn else self.facts.magnitude


class EventDesk:
    """What waits is not stored: the bookmark stays before it, so a restart finds it again."""

    def __init__(
        self, subscription: Subscription, memory: Memory, outlet: Outlet, wording: Wording, present: Bookmark
    ) -> None:
        self._subscription, self._memory, self._outlet, self._wording = subscription, memory, outlet, wording
        # The catalogue is behind the bookmark if it was restored from a backup, or begun afresh.
        self._read_to = Bookmark(*map(min, memory.bookmark() or present, present))
        memory.move_bookmark(self._read_to)
        self._waiting: dict[str, _News] = {}
        self._allowance = Allowance()
        self._recent_sizes: list[tuple[float, float]] = []  # when each was sent, and its magnitude

    def read(self, catalogue: sqlite3.Connection, now_s: float) -> None:
        while changes := history.changed_since(catalogue, self._read_to):
            for updated_ns, facts in changes:
                self._note(facts, updated_ns, now_s)
                self._read_to = self._read_to._replace(updated_ns=updated_ns)

    def send_next(self, now_s: float) -> bool:
        """Sends one alert at most. False if none went."""
        chosen = self._choose(now_s) if self._outlet.is_open(now_s) else []
        is_sent = bool(chosen) and self._send(chosen, now_s)
        done_ns = min(
            (news.updated_ns - 1 for news in self._waiting.values()), default=self._read_to.updated_ns
        )
        self._memory.move_bookmark(self._read_to._replace(updated_ns=done_ns))
        return is_sent

    def _note(self, facts: Facts, updated_ns: int, now_s: float) -> None:
        told, earlier = self._memory.told(_KIND, facts.id), self._waiting.get(facts.id)
        if facts.withdrawn and told:  # it has no magnitude now, but people know it by the one they were told
            facts = replace(facts, magnitude=told.magnitude)
        if not self._is_news(facts, told):
            self._waiting.pop(facts.id, None)
        elif earlier:
            self._waiting[facts.id] = _News(facts, told, updated_ns, earlier.noticed_s, earlier.is_backlog)
        else:
            is_backlog = now_s - facts.time_ns / 1e9 > LATE_S and not (told and told.alone)
            self._waiting[facts.id] = _News(facts, told, updated_ns, now_s, is_backlog)

    def _is_news(self, facts: Facts, told: Told | None) -> bool:
        if told is None:
            return not facts.withdrawn and self._subscription.wants(facts)
        if facts.withdrawn or told.withdrawn:
            return facts.withdrawn != told.withdrawn
        if facts.magnitude is None or told.magnitude is None:
            return facts.magnitude is not None
        return round(abs(facts.magnitude - told.magnitude), 1) >= MAGNITUDE_STEP

    def _choose(self, now_s: float) -> Sequence[_News]:
        live = [news for news in self._waiting.values() if not news.is_backlog and _has_settled(news, now_s)]
        if urgent := self._urgent(live, now_s):
            return [urgent]
        left = self._allowance.left(now_s)
        if not left:
            return []
        if live:
            live.sort(key=lambda news: news.facts.time_ns)
            return live[:1] if len(live) <= min(left, _MOST_ALONE) else live + self._backlog(now_s)
        return self._backlog(now_s)

    def _urgent(self, live: Sequence[_News], now_s: float) -> _News | None:
        """A main shock among small ones, and the taking back of a false alarm, need no allowance."""
        self._recent_sizes = [each for each in self._recent_sizes if abs(now_s - each[0]) < _RECORD_STANDS_S]
        largest = max(live, key=lambda news: news.size, default=None)
        record = max((size for _, size in self._recent_sizes), default=-math.inf)
        if largest and round(largest.size - record, 1) >= MAGNITUDE_STEP and math.isfinite(record):
            return largest
        false_alarms = [news for news in live if news.facts.withdrawn and news.told and news.told.alone]
        return false_alarms[0] if 0 < len(false_alarms) <= _MOST_ALONE else None

    def _backlog(self, now_s: float) -> list[_News]:
        """All of it, once it has stopped growing."""
        backlog = [news for news in self._waiting.values() if news.is_backlog]
        waits_s = [abs(now_s - news.noticed_s) for news in backlog]
        is_due = waits_s and (min(waits_s) >= _BACKLOG_QUIET_S or max(waits_s) >= _BACKLOG_LONGEST_S)
        return backlog if is_due else []

    def _send(self, chosen: Sequence[_News], now_s: float) -> bool:
        is_alone = len(chosen) == 1
        if is_alone:
            alert = self._wording.event(chosen[0].facts, chosen[0].told, now_s)
        else:
            alert = self._wording.summary([(news.facts, news.told) for news in chosen], now_s)
        changes = {
            news.facts.id: Told(news.facts.magnitude, news.facts.withdrawn, is_alone) for news in chosen
        }
        if not self._outlet.send(alert, _KIND, changes, now_s):
            return False
        self._allowance.spend()
        for news in chosen:
            del self._waiting[news.facts.id]
        self._recent_sizes.append((now_s, max(_size_to_beat(news) for news in chosen)))
        return True


def _has_settled(news: _News, now_s: float) -> bool:
    """A lower bound that rises after the first alert is given time to finish rising."""
    facts = news.facts
    is_unsized = facts.magnitude is None and not facts.withdrawn
    is_rising = facts.is_lower_bound and news.told is not None and not facts.withdrawn
    return abs(now_s - news.noticed_s) >= (_SIZING_S if is_unsized or is_rising else _SETTLE_S)


def _size_to_beat(news: _News) -> float:
    """An old or withdrawn event, or one of unknown size, sets a record that any live one beats."""
    return _BELOW_ANY_MAGNITUDE if news.is_backlog else max(news.size, _BELOW_ANY_MAGNITUDE)
