"""Finding components that hiss or hear nothing, from the level of their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Iterator

import numpy as np

from .aligner import Block
from .grid import EAST, NORTH, RATE_HZ, VERTICAL
from .sensor import ChannelKey, Sensor

# Ratios of RMS. Gains differ between a vertical and its horizontals, by 25 times in healthy sensors,
# far more than between the two horizontals.
_OVER_FELLOW, _OVER_OTHER_KIND, _UNDER_BOTH, _ALIKE = 20.0, 75.0, 30.0, 3.0
_QUICK_S, _SLOW_S, _FROM_START_S = 6, 60, 3
_MENDED_AFTER_S, _DOUBTED_AFTER_S = 10, 120
# For each row of `_suspicions`: the component, its fault, and for how many seconds that must show.
_RULES = (
    *((row, "hissing", _QUICK_S) for row in (NORTH, EAST)),
    *((row, "hissing", _SLOW_S) for row in (NORTH, EAST, VERTICAL)),
    *((row, "unplugged", _SLOW_S) for row in (NORTH, EAST)),
)

_PERIOD_S = 120
_OVER_USUAL, _UNDER_USUAL, _STEADY = 30.0, 20.0, 4.0
_USUAL_PERIODS = 720
_FAULTY_WEIGHT = 0.05
_NO_LEVELS = np.empty((3, 0))


class NoiseWatch:
    """Passes a sensor's blocks on, without a horizontal that is out of line with the other components.

    It judges whole seconds of the grid, so that its verdicts do not depend on the blocks' lengths.
    """

    def __init__(self, sensor: Sensor) -> None:
        self.faults: dict[ChannelKey, str] = {}  # as of the block last given out
        self._keys = {**dict(zip((NORTH, EAST), sensor.horizontals)), VERTICAL: sensor.vertical}
        self._comparison, self._histories = _Comparison(), {row: _History() for row in self._keys}
        self._dropped: frozenset[ChannelKey] = frozenset()
        self._horizontal_rows = (NORTH, EAST)[: len(sensor.horizontals)]
        # The samples since the last whole second, in parts, each with the horizontals that it has.
        self._unfinished: list[tuple[np.ndarray, tuple[ChannelKey, ...]]] = []
        self._unfinished_start = self._next_index = 0
        self._period: list[np.ndarray] = []
        self._period_left_s = _PERIOD_S

    def screen(self, block: Block) -> Iterator[Block]:
        first = block.start
        for index in self._changes(block):
            dropped = frozenset(self._keys[row] for row in self._comparison.faults if row != VERTICAL)
            # What the model has heard of a broken component would deafen it for long, so the run ends.
            yield self._part(block, first, index, ends_run=bool(dropped - self._dropped))
            first, self._dropped, self.faults = index, dropped, self._present_faults()
        yield self._part(block, first, block.stop, block.ends_run)

    def has_dropped(self, key: ChannelKey) -> bool:
        return key in self._dropped

    def _present_faults(self) -> dict[ChannelKey, str]:
        by_history = {row: history.fault for row, history in self._histories.items() if history.fault}
        # Beside a vertical that has gone deaf, healthy horizontals seem to hiss.
        by_comparison = {} if by_history.get(VERTICAL) == "unplugged" else self._comparison.faults
        return {self._keys[row]: fault for row, fault in {**by_comparison, **by_history}.items()}

    def _changes(self, block: Block) -> Iterator[int]:
        """The grid indices at which a verdict changes."""
        index, levels = self._levels(block)
        while levels.size:
            part, levels = levels[:, : self._period_left_s], levels[:, self._period_left_s :]
            for seconds in self._comparison.changes(part) if self._horizontal_rows else ():
                yield index + seconds * RATE_HZ
            index += part.shape[1] * RATE_HZ
            if self._ends_period_with_change(part):
                yield index

    def _ends_period_with_change(self, levels: np.ndarray) -> bool:
        self._period.append(levels)
        self._period_left_s -= levels.shape[1]
        if self._period_left_s:
            return False
        period, self._period, self._period_left_s = np.hstack(self._period), [], _PERIOD_S
        changes = [history.add(period[row]) for row, history in self._histories.items()]
        return any(changes)

    def _levels(self, block: Block) -> tuple[int, np.ndarray]:
        """A grid index, and from it the RMS [row, second] of each second now complete. NaN is absent."""
        if block.start != self._next_index:
            self._unfinished, self._unfinished_start = [], block.start
        self._next_index = block.stop
        if block.waveform.size:
            self._unfinished.append((block.waveform, block.horizontals))
        start = self._unfinished_start
        if block.stop // RATE_HZ == block.start // RATE_HZ:
            return start, _NO_LEVELS
        values = np.concatenate([waveform for waveform, _ in self._unfinished], axis=1)
        stop = 0
        for waveform, present in self._unfinished:
            first, stop = stop, stop + waveform.shape[1]
            for row in self._horizontal_rows:
                if self._keys[row] not in present:
                    values[row, first:stop] = np.nan
        values, start = values[:, -start % RATE_HZ :], start + -start % RATE_HZ
        seconds = values.shape[1] // RATE_HZ
        self._unfinished = [(values[:, seconds * RATE_HZ :].copy(), block.horizontals)]
        self._unfinished_start = start + seconds * RATE_HZ
        if not seconds:
            return start, _NO_LEVELS
        windows = values[:, : seconds * RATE_HZ].reshape(3, seconds, RATE_HZ)
        levels = np.sqrt(np.einsum("ijk,ijk->ij", windows, windows, dtype=np.float64) / RATE_HZ)
        levels[len(self._horizontal_rows) : VERTICAL] = np.nan
        return start, levels

    def _part(self, block: Block, first: int, stop: int, ends_run: bool) -> Block:
        if not self._dropped and (first, stop, ends_run) == (block.start, block.stop, block.ends_run):
            return block
        waveform = block.waveform[:, first - block.start : stop - block.start].copy()
        kept = tuple(key for key in block.horizontals if key not in self._dropped)
        if kept != block.horizontals:
            waveform[[NORTH, EAST]] = waveform[block.horizontals.index(kept[0])] if kept else 0
        return replace(
            block,
            start=first,
            waveform=waveform,
            has_horizontals=bool(kept),
            ends_run=ends_run,
            horizontals=kept,
        )


@dataclass
class _Verdict:
    fault: str
    level: float
    clean_s: int = 0


class _Comparison:
    """Components against each other: the ground shakes them all, and a fault only its own."""

    def __init__(self) -> None:
        self._verdicts: dict[int, _Verdict] = {}
        self._streaks_s = [0] * len(_RULES)
        self._seen_s = 0

    @property
    def faults(self) -> dict[int, str]:
        return {row: verdict.fault for row, verdict in self._verdicts.items()}

    def changes(self, levels: np.ndarray) -> Iterator[int]:
        """After how many of these seconds `faults` has changed."""
        is_even = not (np.fmax.reduce(levels) > _OVER_FELLOW * np.fmin.reduce(levels)).any()
        if is_even and not self._verdicts:
            self._streaks_s = [0] * len(_RULES)
            self._seen_s += levels.shape[1]
            return
        seconds = zip(levels.T.tolist(), _suspicions(levels).T.tolist())
        for count, (second, suspicions) in enumerate(seconds, 1):
            if self._judge(second, suspicions):
                yield count

    def _judge(self, levels: list[float], suspicions: list[bool]) -> bool:
        before = set(self._verdicts)
        self._seen_s += 1
        self._streaks_s = [(streak_s + 1) * holds for streak_s, holds in zip(self._streaks_s, suspicions)]
        for verdict in self._verdicts.values():
            verdict.clean_s += 1
        for (row, fault, needed_s), streak_s in zip(_RULES, self._streaks_s):
            if streak_s >= needed_s or streak_s == self._seen_s == _FROM_START_S:
                self._verdicts.setdefault(row, _Verdict(fault, levels[row]))
            if streak_s and row in self._verdicts:
                self._verdicts[row].clean_s = 0
        for row, verdict in list(self._verdicts.items()):
            # An earthquake evens the levels too, but leaves the broken component's as it was.
            has_changed = not verdict.level / _ALIKE < levels[row] < verdict.level * _ALIKE
            if verdict.clean_s >= (_MENDED_AFTER_S if has_changed else _DOUBTED_AFTER_S):
                del self._verdicts[row]
        return set(self._verdicts) != before


def _suspicions(levels: np.ndarray) -> np.ndarray:
    """Whether each of the rules holds, as [rule, second]."""
    own, fellow, vertical = levels[[NORTH, EAST]], levels[[EAST, NORTH]], levels[VERTICAL]
    others_agree = (fellow < _ALIKE * vertical) & (vertical < _ALIKE * fellow)
    return np.vstack(
        [
            (own > _OVER_FELLOW * fellow) & (own > _ALIKE * vertical),
            own > _OVER_OTHER_KIND * vertical,
            vertical > _OVER_OTHER_KIND * np.fmax(*own),
            others_agree & (_UNDER_BOTH * own < np.minimum(fellow, vertical)),
        ]
    )


class _History:
    """A component against its own usual background, which is all that a lone vertical has."""

    def __init__(self) -> None:
        self.fault: str | None = None
        self._usual = 0.0
        self._weight = 0.0

    def add(self, levels: np.ndarray) -> bool:
        """Whether this period changes the verdict."""
        before, lowest, highest = self.fault, float(levels.min()), float(levels.max())
        if not lowest > 0:
            self.fault = None
            return before is not None
        if self._weight:
            self.fault = self._verdict(lowest / self._usual, highest / self._usual)
        # A fault counts a little, so that a station that started with a broken sensor gets over that.
        is_failing = lowest < self._usual / _UNDER_USUAL
        weight = _FAULTY_WEIGHT if self.fault or is_failing else 1.0
        self._weight = min(self._weight + weight, _USUAL_PERIODS)
        share = weight / self._weight
        self._usual = self._usual ** (1 - share) * lowest**share
        return self.fault != before

    def _verdict(self, lowest: float, highest: float) -> str | None:
        if self.fault == "hissing" and lowest > _OVER_USUAL / _ALIKE:
            return "hissing"
        if lowest > _OVER_USUAL and highest < _STEADY * lowest:  # earthquakes are not steady for so long
            return "hissing"
        leeway = _ALIKE if self.fault == "unplugged" else 1
        return "unplugged" if highest < leeway / _UNDER_USUAL else None
