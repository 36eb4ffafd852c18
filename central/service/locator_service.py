"""Runs the broker links, the locator, the magnitudes and the web page together."""

from __future__ import annotations

import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable

from ...edge.messages import format_time
from ...edge.station.notices import Notices
from ...edge.systemd import Notifier
from ..catalogue import database, picks, stations
from ..errors import CentralError
from ..event import Event
from ..fdsn.routes import fdsn_blueprint
from ..history import Recorder
from ..locating.network import MIN_SITES
from ..reviser import Reviser
from ..web.app import create_app
from ..web.server import WebServer
from .alerting import alerting
from .config import Config
from .courtesy import Courtesy
from .cutting_link import CuttingLink
from .link import Link
from .sizing import Sizing

_IDLE_S = 0.5
_GATHER_S = 0.1  # picks that arrive this close together are located together
_LINK_STALLED_S = 90.0
_LINK_EXIT_S = 2.0
_TIDY_EVERY_S = 60.0
_DROPS_AT_ONCE = 20_000
_EXCESS_DROPS_AT_ONCE = 100_000
_DAY_NS = 86_400 * 10**9

logger = logging.getLogger(__name__)


class LocatorService:
    """Run it once. `ready` is set when the page is up at `url`; the broker may come later."""

    def __init__(self, config: Config) -> None:
        self.ready = threading.Event()
        self.url = ""
        self._config = config
        self._notices = Notices()
        self._notifier = Notifier()
        self._link = Link(config, self._notices)
        self._courtesy = Courtesy()
        self._cutting_link = CuttingLink(config, self._notices, self._courtesy)
        self._reviser = Reviser(
            config.stations, config.velocity, config.settings, config.name, self._notices.warn
        )
        self._recorder = Recorder()
        self._threads: list[threading.Thread] = []
        self._is_stopping = False
        self._tidy_due_s = 0.0

    @property
    def is_subscribed(self) -> bool:
        return self._link.is_subscribed

    @property
    def takes_cuttings(self) -> bool:
        return self._cutting_link.is_subscribed

    def run(self) -> None:
        """Block until `stop`."""
        with contextlib.ExitStack() as stack:
            connection = self._open(stack)
            self._notifier.ready()
            self.ready.set()
            while not self._is_stopping:
                self._supervise()
                try:
                    self._turn(connection)
                    self._recorder.turn(connection, time.time_ns(), self.is_subscribed)
                except sqlite3.OperationalError as error:
                    self._notices.warn("disk", f"cannot store events ({error}): check the free space")
                    time.sleep(_IDLE_S)
            self._notifier.stopping()

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._is_stopping = True

    def _open(self, stack: contextlib.ExitStack) -> sqlite3.Connection:
        config = self._config
        config.broker.create_client()  # a missing password or certificate file is an error now
        stack.callback(self._notices.release, everything=True)
        stack.enter_context(database.locked(config.state_dir))
        connection = stack.enter_context(contextlib.closing(database.open_for_writing(config.state_dir)))
        with database.explained(config.state_dir / database.FILE_NAME), database.transaction(connection):
            stations.replace_listed(connection, config.stations)
            picks.reopen_newly_listed(connection)
        app = create_app(
            config.state_dir,
            lambda: self.is_subscribed,
            config.name,
            config.banner,
            config.known_responses,
            lambda: self.takes_cuttings,
            operator_password=config.operator_password,
            velocity=config.velocity,
        )
        app.register_blueprint(
            fdsn_blueprint(
                config.state_dir, config.stations, config.known_responses, config.name, config.public_url
            )
        )
        server = WebServer(app, *config.listen)
        self.url = server.url
        stack.enter_context(alerting(config, self.url, lambda: self.is_subscribed, self._notices.warn))
        self._start(stack, "web page", server.run, server.stop)
        self._start(stack, "broker link", self._link.run, self._link.stop)
        if config.retention.disk_mb:
            sizing = Sizing(config, self._notices, self._courtesy)
            self._start(stack, "link for cuttings", self._cutting_link.run, self._courtesy.stop)
            self._start(stack, "work on magnitudes", sizing.run, self._courtesy.stop)
        logger.info("locating with %d stations; the page is at %s", len(config.stations), self.url)
        if not self._reviser.can_locate:
            logger.warning("picks are stored, but not located until stations stand at %d places", MIN_SITES)
        return connection

    def _start(
        self, stack: contextlib.ExitStack, name: str, run: Callable[[], None], stop: Callable[[], None]
    ) -> None:
        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        self._threads.append(thread)
        stack.callback(thread.join, _LINK_EXIT_S)
        stack.callback(stop)

    def _supervise(self) -> None:
        for thread in self._threads:
            if not thread.is_alive():
                raise CentralError(f"the {thread.name} has failed: see the log above, and start again")
        if time.monotonic() - self._link.turned_s < _LINK_STALLED_S:
            self._notifier.progress()
        self._notices.release()

    def _turn(self, connection: sqlite3.Connection) -> None:
        """The newest picks go first, so that a backlog does not delay an earthquake that is happening now."""
        self._link.has_new_picks.clear()
        self._courtesy.is_locating = True
        if self._step(connection, newest=True) and self._step(connection, newest=False):
            return
        self._courtesy.is_locating = False
        self._tidy(connection)
        if self._link.has_new_picks.wait(_IDLE_S):
            time.sleep(_GATHER_S)

    def _step(self, connection: sqlite3.Connection, *, newest: bool) -> bool:
        """False if no pick waited."""
        new_picks = self._reviser.next_picks(connection, newest=newest)
        if not new_picks:
            return False
        try:
            changed = self._reviser.take(connection, new_picks)
        except sqlite3.OperationalError:
            raise
        except Exception:  # the same picks would stop the service again at every start
            logger.exception(
                "cannot locate the picks at %s, and goes on", format_time(new_picks[0].time_ns, 0)
            )
            self._reviser.pass_over(connection, new_picks)
            return True
        for event in changed:
            _log_event(event)
        return True

    def _tidy(self, connection: sqlite3.Connection) -> None:
        if time.monotonic() < self._tidy_due_s:
            return
        self._tidy_due_s = time.monotonic() + _TIDY_EVERY_S
        picks.drop_excess(connection, time.time_ns() - _DAY_NS, _EXCESS_DROPS_AT_ONCE)
        if self._config.keep_days is not None:
            before_ns = time.time_ns() - round(self._config.keep_days * _DAY_NS)
            picks.drop_strays(connection, before_ns, _DROPS_AT_ONCE)


def _log_event(event: Event) -> None:
    origin = event.origin
    if event.withdrawn:
        logger.info("event %s is withdrawn", event.id)
    elif event.revision == 1:
        place = f"{origin.latitude:.3f}, {origin.longitude:.3f}, {origin.depth_km:.0f} km deep"
        logger.info("event %s at %s, from %d picks", event.id, place, origin.pick_count)
