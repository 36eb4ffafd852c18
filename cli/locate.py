"""`shakepick locate`: the locator on a pick file."""

from __future__ import annotations

import argparse
import logging
import sys
from contextlib import closing
from pathlib import Path

from . import locator_options

_PROGRESS_STEPS = 1000
_log = logging.getLogger("shakepick.locate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "picks",
        type=Path,
        nargs="+",
        metavar="PICKS",
        help="CSV with network,station,phase,time; QuakeML; NLLOC_OBS; or the JSON lines of `scan` and `listen`",
    )
    locator_options.add_locator_arguments(parser)
    locator_options.add_format_arguments(parser)


def run(args: argparse.Namespace) -> int:
    locator_options.require_central_extra()
    from ..central.batch import locate_picks
    from ..central.catalogue import distant, events
    from ..central.exports.writing import Selection, write_catalogue
    from ..central.inputs.matching import match_networks
    from ..central.inputs.picks import read_picks
    from ..central.inputs.stations import read_stations
    from ..edge.scanning.progress import Progress

    stations = read_stations(args.stations)
    velocity = locator_options.velocity_from_arguments(args)
    settings = locator_options.settings_from_arguments(args)
    picks, stations = match_networks([pick for path in args.picks for pick in read_picks(path)], stations)
    with Progress("locating", _PROGRESS_STEPS) as progress:
        catalogue = locate_picks(
            picks, stations, velocity, settings, lambda share: progress.show(round(share * _PROGRESS_STEPS))
        )
    with closing(catalogue):
        count = events.count(catalogue)
        _log.info("%d event%s from %d picks", count, "" if count == 1 else "s", len(picks))
        if distant_count := distant.count(catalogue):
            _log.info("arrivals from far away, which --format distant lists: %d", distant_count)
        elif picks and not count:
            _log.info(
                "an event needs %d picks from 3 places that fit one source better than chance: check the "
                "clocks, the coordinates and --velocity, or lower --min-score",
                settings.min_picks,
            )
        selection = Selection(well_constrained_only=args.well_constrained)
        write_catalogue(catalogue, args.format, sys.stdout, selection)
    return 0
