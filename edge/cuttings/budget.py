"""The bytes that cuttings may take in any 24 hours of samples."""

from __future__ import annotations

from typing import Iterable, Sequence

from ...firmware_bridge.chunk import NS_PER_S

_HOUR_NS = 3600 * NS_PER_S
_MOST_ENTRIES = 200
_LEEWAY = 1.5  # lets a cutting that has begun go on to its end
_NO_SHAKING = -100


class Account:
    """One cutting's claim on the budget, and what it has spent."""

    def __init__(self) -> None:
        self.level = _NO_SHAKING  # rises by one when the shaking doubles
        self.is_faint = True
        self.spent_bytes = 0
        self.entry = (0, 0)  # the hour and level under which that is booked


class Budget:
    """A cutting may begin while more is left than has gone on its rivals: those about as strong or stronger.

    So a day of like cuttings takes half, and always leaves a reserve for stronger shaking, whatever the
    sensor's gain. A faint cutting has every cutting for a rival, itself too.
    """

    def __init__(self, bytes_per_day: int, entries: Iterable[Sequence[int]] = ()) -> None:
        self._bytes_per_day = bytes_per_day
        self._bytes_by_entry = {(int(hour), int(level)): int(size) for hour, level, size in entries}

    @property
    def entries(self) -> list[tuple[int, int, int]]:
        """From which a later run goes on."""
        return [(*entry, size) for entry, size in self._bytes_by_entry.items()]

    def spent_bytes(self, time_ns: int, least_level: int | None = None) -> int:
        """Later hours count too, so that a clock that steps back wins nothing."""
        now = time_ns // _HOUR_NS
        return sum(
            size
            for (hour, level), size in self._bytes_by_entry.items()
            if abs(hour - now) <= 24 and (least_level is None or level >= least_level)
        )

    def allows(self, account: Account, time_ns: int, size_bytes: int = 0) -> bool:
        spent_bytes = self.spent_bytes(time_ns) + size_bytes
        rival_bytes = spent_bytes
        if not account.is_faint:
            own_bytes = account.spent_bytes if account.entry[1] >= account.level - 1 else 0
            rival_bytes = max(self.spent_bytes(time_ns, account.level - 1) - own_bytes, 0)
        return rival_bytes <= (self._bytes_per_day - spent_bytes) * (_LEEWAY if account.spent_bytes else 1)

    def spend(self, account: Account, time_ns: int, size_bytes: int) -> None:
        """Moves all that the account has spent to this hour and its present level."""
        booked, now = self._bytes_by_entry, time_ns // _HOUR_NS
        others_bytes = booked.pop(account.entry, 0) - account.spent_bytes
        if others_bytes > 0:
            booked[account.entry] = others_bytes
        account.entry = (now, account.level)
        account.spent_bytes += size_bytes
        booked[account.entry] = booked.get(account.entry, 0) + account.spent_bytes
        if len(booked) > _MOST_ENTRIES:
            for entry in [entry for entry in booked if abs(entry[0] - now) > 25][: _MOST_ENTRIES // 2]:
                del booked[entry]
