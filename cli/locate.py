"""`shakepick locate`: the locator on a pick file."""

from __future__ import annotations

import argparse
import functools
import logging
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Sequence

from ..central.errors import CentralError
from . import locator_options, magnitude_options

if TYPE_CHECKING:
    from ..central.magnitudes.sizer import Sizer
    from ..central.station import Station
    from ..central.waveforms.files import WaveformFiles
    from ..edge.pick import Pick

_PROGRESS_STEPS = 1000
_log = logging.getLogger("shakepick.locate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "picks",
        type=Path,
        nargs="+",
        metavar="PICKS",
        help="CSV with network,station,phase,time; QuakeML; NLLOC_OBS; or JSON lines of `scan` and `listen`",
    )
    locator_options.add_locator_arguments(parser)
    locator_options.add_format_arguments(parser)
    magnitude_options.add_magnitude_arguments(parser).add_argument(
        "--waveforms",
        type=Path,
        nargs="+",
        action="append",
        default=[],
        metavar="PATH",
        help="recordings to measure magnitudes on: files, folders, globs or an SDS archive",
    )


def run(args: argparse.Namespace) -> int:
    locator_options.require_central_extra()
    from ..central.batch import locate_picks, size_events
    from ..central.catalogue import distant, events
    from ..central.exports.cuttings import write_cuttings
    from ..central.exports.writing import Selection, chosen_events, write_catalogue
    from ..central.inputs.matching import match_networks
    from ..central.inputs.picks import read_picks
    from ..central.inputs.stations import read_stations
    from ..edge.scanning.progress import Progress

    if not args.waveforms and (args.responses or args.format == "mseed"):
        raise CentralError("--responses and --format mseed need the recordings: give them with --waveforms")
    stations = read_stations(args.stations)
    velocity = locator_options.velocity_from_arguments(args)
    settings = locator_options.settings_from_arguments(args)
    picks, stations = match_networks([pick for path in args.picks for pick in read_picks(path)], stations)
    files = _files(args, picks) if args.waveforms and picks else None
    sizer = files and _sizer(args, stations, files)
    with Progress("locating", _PROGRESS_STEPS) as progress:
        catalogue = locate_picks(
            picks, stations, velocity, settings, lambda share: progress.show(round(share * _PROGRESS_STEPS))
        )
    with closing(catalogue):
        count = events.count(catalogue)
        _log.info("%d event%s from %d picks", count, "" if count == 1 else "s", len(picks))
        distant_count = distant.count(catalogue)
        if distant_count:
            _log.info("arrivals from far away, which --format distant lists: %d", distant_count)
        elif picks and not count:
            _log.info(
                "an event needs %d picks from 3 places that fit one source better than chance: check the "
                "clocks, the coordinates and --velocity, or lower --min-score",
                settings.min_picks,
            )
        if sizer and count:
            with Progress("measuring", count) as progress:
                sized_count = size_events(catalogue, sizer, lambda share: progress.show(round(share * count)))
            _log.info("events with a magnitude: %d", sized_count)
        selection = Selection(well_constrained_only=args.well_constrained)
        if args.format != "mseed":
            write_catalogue(catalogue, args.format, sys.stdout, selection)
        elif files:
            write_cuttings(chosen_events(catalogue, selection), files, locator_options.binary_output())
    return 0


def _files(args: argparse.Namespace, picks: Sequence[Pick]) -> WaveformFiles:
    from ..central.waveforms.files import WaveformFiles

    return WaveformFiles([path for paths in args.waveforms for path in paths], picks)


def _sizer(args: argparse.Namespace, stations: Sequence[Station], files: WaveformFiles) -> Sizer:
    from ..central.inputs.responses import read_responses
    from ..central.magnitudes.sizer import Sizer

    @functools.lru_cache(maxsize=None)
    def warn_once(kind: str, text: str) -> None:
        _log.warning("%s", text)

    responses = read_responses(stations, args.stations, magnitude_options.response_paths(args))
    return Sizer(stations, files, responses, magnitude_options.scale_from_arguments(args), warn_once)
