"""`shakepick central`: the locator service and its web page."""

from __future__ import annotations

import argparse
import logging
import re
import signal
import time
from pathlib import Path

from ..central.errors import CentralError
from . import locator_options, magnitude_options
from .broker_options import add_broker_arguments, broker_from_arguments

DEFAULT_LISTEN = ("127.0.0.1", 8080)
_LEAST_DISK_MB = 20
_log = logging.getLogger("shakepick.central")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    locator_options.add_locator_arguments(parser)
    parser.add_argument(
        "--network", metavar="CODE", help="the network of stations that the file lists without one"
    )
    parser.add_argument("--state-dir", type=Path, metavar="DIR", help="where the catalogue is kept")
    parser.add_argument(
        "--listen",
        type=_address,
        default=DEFAULT_LISTEN,
        metavar="[HOST:]PORT",
        help="where to serve the page, which anyone who reaches it can read (default: {}:{})".format(
            *DEFAULT_LISTEN
        ),
    )
    parser.add_argument(
        "--keep-days",
        type=locator_options.number_between(1, 36_500),
        metavar="N",
        help="delete older picks that are in no event (default: keep them)",
    )
    parser.add_argument("--check", action="store_true", help="check the input files, and exit")
    parser.add_argument(
        "--client-id",
        metavar="ID",
        help="names the session that the broker keeps (default: shakepick-central, and then any --name)",
    )
    group = magnitude_options.add_magnitude_arguments(parser)
    group.add_argument(
        "--waveform-disk-mb",
        type=_disk_mb,
        default=2000.0,
        metavar="N",
        help="the disk for the stations' cuttings; 0 takes none, and gives no magnitudes (default: 2000)",
    )
    group.add_argument(
        "--waveform-days",
        type=locator_options.number_between(0.01, 36_500),
        default=3.0,
        metavar="N",
        help="how long cuttings of no event are kept (default: 3)",
    )
    group = parser.add_argument_group("for operators")
    group.add_argument("--alerts", type=Path, metavar="FILE", help="who is told of what, in TOML")
    group.add_argument(
        "--operator-password-file",
        type=Path,
        metavar="FILE",
        help="the password for reviewing events (default: the page is read-only)",
    )
    add_public_url_argument(group)
    add_broker_arguments(parser)
    group = parser.add_argument_group("one locator for each region")
    group.add_argument("--name", type=_name, help="the region, which names the session and begins event ids")
    group.add_argument("--listed-only", action="store_true", help="subscribe to the listed stations alone")


def add_public_url_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--public-url",
        type=_public_url,
        default="",
        metavar="URL",
        help="where people reach the page, like https://quakes.example.org/, for the links in alerts",
    )


def run(args: argparse.Namespace) -> int:
    if not args.check:
        locator_options.require_linux()
    locator_options.require_central_extra()
    from ..central.alerts.file import read_alerts
    from ..central.inputs.codes import some_of
    from ..central.inputs.matching import in_network
    from ..central.inputs.responses import read_responses
    from ..central.inputs.stations import read_stations
    from ..central.locating.network import Network
    from ..central.service.config import CLIENT_ID, Config
    from ..central.service.locator_service import LocatorService
    from ..central.waveforms.retention import Retention
    from ..central.web.operator import read_password

    stations = in_network(read_stations(args.stations), args.network)
    velocity = locator_options.velocity_from_arguments(args)
    scale = magnitude_options.scale_from_arguments(args)
    responses = read_responses(stations, args.stations, magnitude_options.response_paths(args))
    alerts = read_alerts(args.alerts) if args.alerts else []
    needs_magnitudes = any(rule.min_magnitude is not None for each in alerts for rule in each.rules)
    if needs_magnitudes and not args.waveform_disk_mb:
        _log.warning("--waveform-disk-mb 0 gives no magnitudes, so no event passes an alert's min_magnitude")
    operator_password = read_password(args.operator_password_file) if args.operator_password_file else None
    if args.check:
        network = Network(stations)
        places = f"{len(network.sites_km)} places, {2 * network.radius_km:.1f} km across"
        print(f"{len(stations)} stations at {places}; velocity layers: {len(velocity)}")
        for subscription in alerts:
            _log.info("%s", subscription)
        lacking = [each.id for each in stations if responses.lack(each.id, (), time.time_ns())]
        if lacking:
            _log.info("no response is known for %s: see --responses", some_of(lacking))
        return 0
    if not args.broker or not args.state_dir:
        raise CentralError("give --broker, like mqtt://127.0.0.1, and a --state-dir for the catalogue")
    config = Config(
        broker=broker_from_arguments(args),
        stations=stations,
        state_dir=args.state_dir,
        listen=args.listen,
        velocity=velocity,
        settings=locator_options.settings_from_arguments(args),
        name=args.name or "",
        client_id=args.client_id or (f"{CLIENT_ID}-{args.name}" if args.name else CLIENT_ID),
        listed_only=args.listed_only,
        keep_days=args.keep_days,
        responses=responses,
        scale=scale,
        retention=Retention(args.waveform_disk_mb, args.waveform_days),
        operator_password=operator_password,
        alerts=alerts,
        public_url=args.public_url,
    )
    service = LocatorService(config)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stop())
    service.run()
    return 0


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]:|([\w.-]+):)?(\d{1,5})", text, re.ASCII)
    if match is None or int(match[3]) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 8080, 0.0.0.0:8080 or [::1]:8080")
    return match[1] or match[2] or DEFAULT_LISTEN[0], int(match[3])


def _public_url(text: str) -> str:
    """It goes into every alert, so it may hold no login."""
    if text and not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(
            "give an address like https://quakes.example.org/, with no login, ? or #"
        )
    return text and text.rstrip("/") + "/"


def _disk_mb(text: str) -> float:
    size_mb = locator_options.number_between(0, 10**8)(text)
    if 0 < size_mb < _LEAST_DISK_MB:
        raise argparse.ArgumentTypeError(
            f"{text!r} is too little: give {_LEAST_DISK_MB} or more, or 0 for none"
        )
    return size_mb


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,31}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name of at most 32 letters, digits, - and _")
    return text
