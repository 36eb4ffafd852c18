"""ObsPy's bundled earthquake, as datagrams through a station and a broker to a subscriber."""

from __future__ import annotations

import logging
import queue
import sys
from contextlib import suppress
from pathlib import Path
from typing import Sequence

import obspy

from ...edge.broker import Broker
from ...edge.errors import StationError
from ...edge.mqtt.subscriber import PickSubscriber
from ...edge.pick import Pick
from ...edge.pick_output import PickWriter
from ...edge.scanning.plot import check_plot_path, save_plot, site_panels
from ...edge.scanning.sketch import Sketch
from ...edge.scanning.task import PickerSettings
from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.datacast.replay import replay
from ...firmware_bridge.files.obspy_formats import chunks_of
from ...models.loader import load_model
from .background import in_background
from .station import running_station

# The broker has every pick once the station has stopped, and only has to pass the last ones on.
_FIRST_PICK_WAIT_S, _LAST_PICK_WAIT_S = 5.0, 1.0
_log = logging.getLogger(__name__)


def run_earthquake_demo(broker_url: str, model_name: str, speed: float, plot_path: Path) -> None:
    check_plot_path(plot_path)
    card = load_model(model_name).card
    chunks = chunks_of(obspy.read())
    vertical = chunks[0]
    sketch = Sketch(f"{vertical.network}.{vertical.station}")
    for chunk in chunks:
        sketch.add_chunk(chunk)
    _log.info("a real local earthquake, recorded in Bavaria: P comes at about 4.7 s, and S at about 5.7 s")
    picks = _send_and_receive(chunks, sketch, broker_url, model_name, speed)
    writer = PickWriter("table", sys.stdout)
    for pick in picks:
        writer.write(pick)
    save_plot(plot_path, site_panels(sketch, picks, card, PickerSettings()), card.name)
    if not picks:
        raise StationError(f"no pick reached the subscriber: see the log above, and {plot_path}")
    arrivals = (f"{pick.phase} at {(pick.time_ns - vertical.start_ns) / NS_PER_S:.2f} s" for pick in picks)
    _log.info("the subscriber received %s; the plot is %s", ", ".join(arrivals), plot_path)


def _send_and_receive(
    chunks: Sequence[Chunk], sketch: Sketch, broker_url: str, model_name: str, speed: float
) -> list[Pick]:
    received: queue.SimpleQueue[Pick] = queue.SimpleQueue()
    subscriber = PickSubscriber(Broker.from_url(broker_url), received.put, sketch.title)
    picks: list[Pick] = []
    with in_background(subscriber.run, subscriber.stop, subscriber.subscribed):
        with running_station(sketch.title, broker_url, model_name, sketch.add_probabilities) as source:
            _log.info("sending it as a Shake's datagrams to %s, at %g times real time", source, speed)
            replay(chunks, source, speed)
        with suppress(queue.Empty):
            while True:
                picks.append(received.get(timeout=_LAST_PICK_WAIT_S if picks else _FIRST_PICK_WAIT_S))
    return sorted(picks, key=lambda pick: pick.time_ns)
