"""`shakepick replay`: play a recording as a Shake would send it."""

from __future__ import annotations

import argparse
import logging

from .number_options import positive_number

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a recording that ObsPy reads, or a datagram on each line"
    )
    parser.add_argument("--to", required=True, metavar="URL", help="udp://HOST:PORT")
    parser.add_argument(
        "--speed", type=positive_number, default=1.0, metavar="X", help="times real time (default: 1)"
    )
    parser.add_argument("--station", metavar="NET.STA", help="which one, if the file holds several")


def run(args: argparse.Namespace) -> int:
    from ..firmware_bridge.datacast.replay import replay
    from ..firmware_bridge.recorded_source import read_station

    chunks = read_station(args.file, args.station, _log.warning)
    _log.info("playing %s to %s at %g times real time", args.file, args.to, args.speed)
    _log.info("sent %d datagrams", replay(chunks, args.to, args.speed))
    return 0
