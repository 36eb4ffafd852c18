"""`shakepick central`: the locator service and its web page."""

from __future__ import annotations

import argparse
import re
import signal
from pathlib import Path

from ..central.errors import CentralError
from . import locator_options
from .broker_options import add_broker_arguments, broker_from_arguments

DEFAULT_LISTEN = ("127.0.0.1", 8080)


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
        help="where to serve the page, which asks for no password (default: {}:{})".format(*DEFAULT_LISTEN),
    )
    parser.add_argument(
        "--keep-days",
        type=locator_options.number_between(1, 36_500),
        metavar="N",
        help="delete older picks that are in no event (default: keep them)",
    )
    parser.add_argument("--check", action="store_true", help="check the station and velocity files, and exit")
    parser.add_argument(
        "--client-id",
        metavar="ID",
        help="names the session that the broker keeps (default: shakepick-central, and then any --name)",
    )
    add_broker_arguments(parser)
    group = parser.add_argument_group("one locator for each region")
    group.add_argument("--name", type=_name, help="the region, which names the session and begins event ids")
    group.add_argument("--listed-only", action="store_true", help="subscribe to the listed stations alone")


def run(args: argparse.Namespace) -> int:
    if not args.check:
        locator_options.require_linux()
    locator_options.require_central_extra()
    from ..central.inputs.matching import in_network
    from ..central.inputs.stations import read_stations
    from ..central.locating.network import Network
    from ..central.service.config import CLIENT_ID, Config
    from ..central.service.locator_service import LocatorService

    stations = in_network(read_stations(args.stations), args.network)
    velocity = locator_options.velocity_from_arguments(args)
    if args.check:
        network = Network(stations)
        places = f"{len(network.sites_km)} places, {2 * network.radius_km:.1f} km across"
        print(f"{len(stations)} stations at {places}; velocity layers: {len(velocity)}")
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


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,31}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name of at most 32 letters, digits, - and _")
    return text
