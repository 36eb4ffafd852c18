"""The real station service, listening for datagrams on a free loopback port."""

from __future__ import annotations

import socket
import tempfile
from contextlib import contextmanager
from typing import Iterator

from ...edge.config import load_config
from ...edge.picking.segment import OnProbabilities
from ...edge.service import StationService
from ...edge.station.host import Host
from .background import in_background
from .broker import LOOPBACK, free_port


class _SimulatedHost(Host):
    """The demo dates its own samples, so this machine's clock and heat say nothing of them."""

    def is_clock_synced(self) -> bool:
        return True

    def cpu_temperature_c(self) -> None:
        return None


@contextmanager
def running_station(
    station_id: str, broker_url: str, model_name: str, on_probabilities: OnProbabilities | None = None
) -> Iterator[str]:
    """Gives the station's `udp://` URL. On leaving, it picks and delivers what it has been sent."""
    source = f"udp://{LOOPBACK}:{free_port(socket.SOCK_DGRAM)}"
    with tempfile.TemporaryDirectory(prefix="shakepick-demo-") as state_dir:
        settings = {"station": station_id, "source": source, "broker": broker_url, "model": model_name}
        config = load_config(None, {**settings, "state_dir": state_dir})
        service = StationService(config, on_probabilities, _SimulatedHost())
        with in_background(service.run, service.stop, service.ready):
            yield source
