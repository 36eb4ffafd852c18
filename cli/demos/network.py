"""Simulated earthquakes through real stations, a broker and the locator, to the web page."""

from __future__ import annotations

import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Iterator, Sequence
from urllib.parse import urlsplit

from ...central.errors import CentralError
from ...edge.broker import Broker
from ...firmware_bridge.chunk import NS_PER_S
from ...firmware_bridge.datacast.replay import timed_datagrams
from ..central import DEFAULT_LISTEN
from ..locator_options import require_central_extra, require_linux
from .background import in_background
from .broker import LOOPBACK
from .station import running_station

if TYPE_CHECKING:
    from ...central.event import Event

_BANNER = (
    "Simulated: these stations, earthquakes and their past month are made up. "
    "Each new earthquake is really picked, located and measured."
)
_HEAD_START_S = 50  # the first earthquake lies in the past, so that nobody waits for it
_CATCH_UP_SPEED = 10
_GIVE_UP_S = 170
_log = logging.getLogger(__name__)


def run_network_demo(broker_url: str, model_name: str, port: int | None, keep_serving: bool) -> int:
    require_linux()
    require_central_extra()
    from .network_past import write_past
    from .network_waves import STATIONS

    _log.info("SIMULATED earthquakes, picked by %d real station pipelines and located", len(STATIONS))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("shakepick.station").setLevel(logging.WARNING)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        state_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shakepick-demo-")))
        started_ns, password = time.time_ns(), secrets.token_hex(5)
        write_past(state_dir, started_ns)
        url = _start_locator(stack, broker_url, state_dir, port, password)
        sources = [stack.enter_context(running_station(each.id, broker_url, model_name)) for each in STATIONS]
        feed = _feed(sources)
        _report(_first_event(feed, state_dir, started_ns - _HEAD_START_S * NS_PER_S))
        print(f"The simulated earthquake is on the page: {url}", flush=True)
        if keep_serving:
            print(f"To review an event there, give the password {password}", flush=True)
            _log.info("another follows every minute; press Ctrl-C to stop")
            _open_browser(url)
            for _ in feed:
                pass
    return 0


def _start_locator(
    stack: ExitStack, broker_url: str, state_dir: Path, port: int | None, password: str
) -> str:
    """Returns the page's URL."""
    from ...central.service.config import Config
    from ...central.service.locator_service import LocatorService
    from .network_waves import ROCK, STATIONS

    config = Config(
        broker=Broker.from_url(broker_url),
        stations=STATIONS,
        state_dir=state_dir,
        listen=(LOOPBACK, port or _usual_port_or_any()),
        velocity=[ROCK],
        name="simulated",
        client_id=f"shakepick-demo-{os.getpid()}",
        keeps_session=False,
        listed_only=True,
        banner=_BANNER,
        operator_password=password,
    )
    service = LocatorService(config)
    stack.enter_context(in_background(service.run, service.stop, service.ready))
    deadline_s = time.monotonic() + 30
    while not (service.is_subscribed and service.takes_cuttings):
        if time.monotonic() > deadline_s:
            raise CentralError(f"the locator cannot subscribe at {config.broker}: see the log above")
        time.sleep(0.05)
    return service.url


def _usual_port_or_any() -> int:
    with suppress(OSError), socket.socket() as probe:
        probe.bind(DEFAULT_LISTEN)
        return DEFAULT_LISTEN[1]
    return 0


def _feed(sources: Sequence[str]) -> Iterator[int]:
    """Sends every station a second of data at each turn, and yields how many have been sent."""
    from .network_waves import STATIONS, seconds_of_motion

    start_s = int(time.time()) - _HEAD_START_S
    motions = [seconds_of_motion(station, start_s * NS_PER_S) for station in STATIONS]
    with ExitStack() as stack:
        shakes = [stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in sources]
        for sent_s, seconds in enumerate(zip(*motions), 1):
            time.sleep(max(start_s + sent_s - time.time(), 1 / _CATCH_UP_SPEED))
            for shake, source, chunks in zip(shakes, sources, seconds):
                for _, datagram in timed_datagrams(chunks):
                    shake.sendto(datagram, (LOOPBACK, urlsplit(source).port))
            yield sent_s


def _first_event(feed: Iterator[int], state_dir: Path, since_ns: int) -> Event:
    """Waits until its picks have had time to come, and its magnitude is measured."""
    from ...central.catalogue import database, events, magnitudes, picks

    for sent_s in feed:
        if sent_s > _GIVE_UP_S:
            break
        if sent_s >= _HEAD_START_S:
            with database.snapshot(state_dir) as catalogue:
                event = next(events.between(catalogue, since_ns, database.ALL_TIME_NS[1]), None)
                is_settled = not picks.pending_count(catalogue) and not magnitudes.requested(catalogue)
                if event is not None and event.magnitude is not None and is_settled:
                    return event
    raise CentralError("the picks made no event with a magnitude: see the log above, or try another --model")


def _report(event: Event) -> None:
    from ...central.exports.tables import write_event_table
    from .network_waves import earthquake

    write_event_table([event], sys.stdout)
    true = earthquake(0)
    print(f"{'as simulated':<24}  {true.latitude:8.4f}  {true.longitude:9.4f}  {true.depth_km:8.1f}")


def _open_browser(url: str) -> None:
    """Only on a desktop: elsewhere Python would start a text browser in this terminal."""
    has_desktop = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if has_desktop and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
