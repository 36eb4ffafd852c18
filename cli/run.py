"""`shakepick run`: the station service."""

from __future__ import annotations

import argparse
import signal

from ..edge.station.memory import start_small
from .station_options import add_station_arguments, overrides_from_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_station_arguments(parser)


def run(args: argparse.Namespace) -> int:
    start_small()
    from ..edge.config import load_config
    from ..edge.service import StationService

    service = StationService(load_config(args.config, overrides_from_arguments(args)))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stop())
    service.run()
    return 0
