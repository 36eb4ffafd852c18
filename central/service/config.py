"""All that one locator service is told."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...edge.broker import Broker
from ..alerts.rule import Subscription
from ..locating.settings import Settings
from ..locating.velocity import IASP91_CRUST, VelocityModel
from ..magnitudes.scale import Scale
from ..responses.lookup import Responses
from ..station import Station
from ..waveforms.retention import Retention

CLIENT_ID = "shakepick-central"


@dataclass(frozen=True)
class Config:
    broker: Broker
    stations: Sequence[Station]
    state_dir: Path
    listen: tuple[str, int]  # the page's host and port
    velocity: VelocityModel = IASP91_CRUST
    settings: Settings = field(default_factory=Settings)
    name: str = ""  # of the region, where one broker serves several locators
    client_id: str = CLIENT_ID  # names the session that the broker keeps
    keeps_session: bool = True
    listed_only: bool = False
    keep_days: float | None = None  # for picks that are in no event
    banner: str | None = None  # shown across the page
    responses: Responses | None = None  # by default, only the nominal ones of Shakes
    scale: Scale = field(default_factory=Scale)
    retention: Retention = field(default_factory=Retention)
    operator_password: str | None = field(default=None, repr=False)  # without it, nothing can be reviewed
    alerts: Sequence[Subscription] = ()
    public_url: str = ""  # of the page, where that is not the address it listens on

    @property
    def known_responses(self) -> Responses:
        return self.responses or Responses(self.stations)
