"""`shakepick doctor`: check a station, and say how to fix each failure."""

from __future__ import annotations

import argparse
import json

from .number_options import positive_number
from .station_options import add_station_arguments, overrides_from_arguments

_CHECKS = ("config", "runtime", "spool", "data", "clock", "broker")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The checks are {', '.join(_CHECKS)}. The exit status is 1 if any fails; warnings pass."
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--config-only", action="store_true", help="check the settings, and open nothing")
    which.add_argument("--only", type=_names, metavar="CHECKS", help="run only these, like runtime,broker")
    which.add_argument("--skip", type=_names, metavar="CHECKS", help="leave these out, like data,clock")
    parser.add_argument(
        "--timeout",
        type=positive_number,
        default=10.0,
        metavar="S",
        help="how long to wait for samples, and for the broker (default: 10)",
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="(default: text)")
    add_station_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..edge.doctor.examination import examine

    names = set() if args.config_only else set(args.only or _CHECKS) - set(args.skip or ())
    results = []
    for result in examine(args.config, overrides_from_arguments(args), names, min(args.timeout, 3600)):
        results.append(result)
        if args.format == "text":
            print(f"{result.result:<8} {result.check:<8} {result.detail}", flush=True)
    is_ok = all(result.result != "failed" for result in results)
    if args.format == "json":
        print(json.dumps({"ok": is_ok, "checks": [result._asdict() for result in results]}, indent=2))
    return 0 if is_ok else 1


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in _CHECKS:
            raise argparse.ArgumentTypeError(f"there is no check {name!r}: choose from {', '.join(_CHECKS)}")
    return names
