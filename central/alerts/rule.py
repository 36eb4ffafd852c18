"""Who wants to hear of what."""

from __future__ import annotations

from dataclasses import dataclass

from .facts import Facts
from .recipient import Recipient

USUAL_TROUBLE_MINUTES = 30.0


@dataclass(frozen=True)
class Rule:
    min_magnitude: float | None = None  # None also takes events whose magnitude is unknown
    allow_caveats: bool = False
    events: bool = True
    station_trouble: bool = False
    trouble_minutes: float = USUAL_TROUBLE_MINUTES

    def passes(self, facts: Facts) -> bool:
        if not self.events or (facts.caveats and not self.allow_caveats):
            return False
        if self.min_magnitude is None:
            return True
        return facts.magnitude is not None and facts.magnitude >= self.min_magnitude

    def __str__(self) -> str:
        size = "of any size" if self.min_magnitude is None else f"from magnitude {self.min_magnitude:g}"
        caveats = "with or without caveats" if self.allow_caveats else "without caveats"
        wishes = [f"events {size}, {caveats}"] if self.events else []
        if self.station_trouble:
            wishes.append(f"stations in trouble for {self.trouble_minutes:g} minutes")
        return "; ".join(wishes)


@dataclass(frozen=True)
class Subscription:
    """One URL, which gets each alert once however many of its rules ask for it."""

    recipient: Recipient
    rules: tuple[Rule, ...]

    def wants(self, facts: Facts) -> bool:
        return any(rule.passes(facts) for rule in self.rules)

    @property
    def trouble_s(self) -> float | None:
        return min((60 * rule.trouble_minutes for rule in self.rules if rule.station_trouble), default=None)

    @property
    def wishes(self) -> str:
        return "; ".join(map(str, self.rules))

    def is_named(self, name: str) -> bool:
        """The URLs of one alert share its name."""
        own = self.recipient.name.casefold()
        return name.casefold() in (own, own.partition(", url ")[0])

    def __str__(self) -> str:
        return f"{self.recipient}: {self.wishes}"
