"""`shakepick export`: the locator's catalogue as files."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..central.errors import CentralError
from .locator_options import add_format_arguments, binary_output, require_python
from .scan_options import utc_time_ns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state-dir", type=Path, metavar="DIR", required=True, help="that of `central`, which may be running"
    )
    parser.add_argument("--start", type=utc_time_ns, metavar="TIME", help="UTC, like 2024-03-01T12:00")
    parser.add_argument("--end", type=utc_time_ns, metavar="TIME", help="UTC; from then on is left out")
    add_format_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_python()
    from ..central.catalogue import database
    from ..central.exports.cuttings import write_cuttings
    from ..central.exports.writing import Selection, chosen_events, write_catalogue
    from ..central.waveforms.store import WaveformStore

    start_ns = database.ALL_TIME_NS[0] if args.start is None else args.start
    end_ns = database.ALL_TIME_NS[1] if args.end is None else args.end
    if start_ns >= end_ns:
        raise CentralError("--start must be before --end")
    selection = Selection(start_ns, end_ns, args.well_constrained)
    with database.snapshot(args.state_dir) as catalogue:
        if args.format == "mseed":
            write_cuttings(
                chosen_events(catalogue, selection), WaveformStore(args.state_dir), binary_output()
            )
        else:
            write_catalogue(catalogue, args.format, sys.stdout, selection)
    return 0
