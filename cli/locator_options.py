"""The flags that `central` and `locate` share."""

from __future__ import annotations

import argparse
import importlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Callable

from ..central.errors import CentralError
from ..central.exports.formats import FORMATS

if TYPE_CHECKING:
    from ..central.locating.settings import Settings
    from ..central.locating.velocity import VelocityModel


def add_locator_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--stations",
        type=Path,
        metavar="FILE",
        required=True,
        help="StationXML, CSV with network,station,latitude,longitude,elevation_m, or a list for hypoDD, "
        "HYPO71 or NonLinLoc",
    )
    parser.add_argument(
        "--velocity",
        type=Path,
        metavar="FILE",
        help="CSV with depth_km,vp,vs, or a model for TauP, VELEST or NonLinLoc (default: IASP91's crust)",
    )
    group = parser.add_argument_group("tuning")
    group.add_argument(
        "--min-picks",
        type=number_between(4, 1000, int),
        default=4,
        metavar="N",
        help="the fewest picks in an event (default: 4)",
    )
    group.add_argument(
        "--min-score",
        type=number_between(-10, 1000),
        default=0.0,
        metavar="X",
        help="the least log-odds of an event against chance; raise it for fewer false events (default: 0)",
    )
    group.add_argument(
        "--margin-km",
        type=number_between(1, 500),
        metavar="KM",
        help="how far outside the network to look for local events (default: from its size)",
    )
    group.add_argument(
        "--max-depth-km",
        type=number_between(1, 700),
        metavar="KM",
        help="the deepest event (default: 700)",
    )
    group.add_argument(
        "--no-corrections",
        action="store_true",
        help="do not take the stations' learned delays off their picks; a wrong clock is still named",
    )


def add_format_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=FORMATS,
        default="table",
        help="picks-csv and anss hold every pick, distant the arrivals from far away, delays each station's, "
        "mseed the events' waveforms, and the others hold events (default: table)",
    )
    parser.add_argument(
        "--well-constrained", action="store_true", help="only events with no caveat, or only their picks"
    )


def binary_output() -> BinaryIO:
    if sys.stdout.isatty():
        raise CentralError("miniSEED is not text: send it to a file, with `> events.mseed`")
    return sys.stdout.buffer


def number_between(low: float, high: float, kind: Callable[[str], float] = float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            noun = "whole number" if kind is int else "number"
            raise argparse.ArgumentTypeError(f"{text!r} is not a {noun} from {low} to {high}")
        return value

    return parse


def require_python() -> None:
    if sys.version_info < (3, 10):
        raise CentralError(
            "the locator needs Python 3.10 or later, and `pip install '.[central]'` in shakepick's source: "
            "run it on the hub, not on a station"
        )


def require_linux() -> None:
    """The service locks its folder, and macOS can do that too."""
    try:
        importlib.import_module("fcntl")
    except ImportError:
        raise CentralError(
            "the locator service needs Linux: run it on the hub, or in WSL. `locate` and `export` work here"
        ) from None


def require_central_extra() -> None:
    """Fails before any work is done. The command's entry point names the fix for a missing module."""
    require_python()
    importlib.import_module("pyproj")


def settings_from_arguments(args: argparse.Namespace) -> Settings:
    from ..central.locating.settings import Settings

    return Settings(
        args.min_picks, args.min_score, args.margin_km, args.max_depth_km, not args.no_corrections
    )


def velocity_from_arguments(args: argparse.Namespace) -> VelocityModel:
    from ..central.inputs.velocity import read_velocity
    from ..central.locating.velocity import IASP91_CRUST

    return read_velocity(args.velocity) if args.velocity else IASP91_CRUST
