"""The connections of one client, one after another: which address is next, and why the last one ended."""

from __future__ import annotations

import time

from ..broker import Broker
from ..errors import StationError
from .session import TAKEN_OVER, BrokerError, ClosedError, Message, Session, connect

_BRIEF_S = 30.0  # a rival with the same id is back well within this
_CLOSES_BEFORE_HINT = 3


class Dialer:
    """The address that was in use is tried last, as a sick node may still accept connections."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._address: Broker | None = None
        self._connected_s = 0.0
        self._brief_closes = 0

    def connect(
        self,
        client_id: str,
        will: Message | None = None,
        timeout_s: float = 10.0,
        *,
        persistent: bool = False,
    ) -> Session:
        self._address = None
        session = connect(self._broker, client_id, will, timeout_s, persistent=persistent)
        self._address, self._connected_s = session.broker, time.monotonic()
        self._broker = self._broker.starting_after(session.broker)
        return session

    def explain(self, error: StationError) -> str:
        """Call once for each connection that failed or ended."""
        is_brief = isinstance(error, ClosedError) and time.monotonic() - self._connected_s < _BRIEF_S
        self._brief_closes = self._brief_closes + 1 if is_brief else 0
        # Restarting a cluster's nodes in turn closes one connection at each address.
        if self._brief_closes >= max(_CLOSES_BEFORE_HINT, len(self._broker.addresses) + 1):
            # Mosquitto 2.0.11 and brokers of MQTT 3.1.1 evict a client without a word.
            doubt = "Unless its nodes are failing," if self._broker.fallbacks else "Most likely"
            error = BrokerError(f"it closes each connection that it accepts. {doubt} {TAKEN_OVER}")
        return f"broker {self._address or self._broker}: {error}"
