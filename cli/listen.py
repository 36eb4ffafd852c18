"""`shakepick listen`: print picks as they arrive."""

from __future__ import annotations

import argparse
import signal
import sys

from ..edge.messages import split_station_id
from ..edge.pick_output import FORMATS, PickWriter
from .broker_options import add_broker_arguments, broker_from_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--station", metavar="NET.STA", help="only this station's picks")
    parser.add_argument("--format", choices=FORMATS, default="table", help="(default: table)")
    add_broker_arguments(parser, required=True)


def run(args: argparse.Namespace) -> int:
    from ..edge.mqtt.subscriber import PickSubscriber

    station_id = ".".join(split_station_id(args.station)) if args.station else "+"
    broker = broker_from_arguments(args)
    subscriber = PickSubscriber(broker, PickWriter(args.format, sys.stdout).write, station_id)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: subscriber.stop())
    subscriber.run()
    return 0
