"""`shakepick demo`: a real earthquake through the whole chain, with no set-up."""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from pathlib import Path

from ..edge.errors import StationError
from . import scan_options
from .number_options import port_number, positive_number

_DEFAULT_PLOT = Path("shakepick-demo.png")
_DEFAULT_SPEED = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scan_options.add_model_argument(parser)
    parser.add_argument("--broker", metavar="URL", help="mqtt://HOST[:PORT] (default: an embedded one)")
    station = parser.add_argument_group("one station")
    station.add_argument("--plot", type=Path, metavar="F", help=f"(default: {_DEFAULT_PLOT})")
    station.add_argument(
        "--speed", type=positive_number, metavar="X", help=f"times real time (default: {_DEFAULT_SPEED:g})"
    )
    network = parser.add_argument_group("a network")
    network.add_argument(
        "--network", action="store_true", help="locate a simulated earthquake, and show it on the web page"
    )
    network.add_argument("--port", type=port_number, metavar="N", help="of the web page")
    network.add_argument("--no-wait", action="store_true", help="stop once the earthquake is on the page")


def run(args: argparse.Namespace) -> int:
    from ..models.loader import DEFAULT_MODEL
    from .demos.broker import embedded_broker

    if args.network and (args.plot or args.speed):
        raise StationError("--plot and --speed are for the demo of one station: leave them or --network out")
    if not args.network and (args.port or args.no_wait):
        raise StationError("--port and --no-wait are for the demo of a network: add --network")
    model_name = args.model or DEFAULT_MODEL
    with nullcontext(args.broker) if args.broker else embedded_broker() as broker_url:
        if args.network:
            from .demos.network import run_network_demo

            return run_network_demo(broker_url, model_name, args.port, not args.no_wait)
        from .demos.earthquake import run_earthquake_demo

        run_earthquake_demo(broker_url, model_name, args.speed or _DEFAULT_SPEED, args.plot or _DEFAULT_PLOT)
    return 0
