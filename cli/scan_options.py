"""The flags that the commands which pick recordings share."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Mapping

from ..edge.errors import StationError
from ..edge.messages import parse_time
from .number_options import positive_count, positive_number, probability

if TYPE_CHECKING:
    from ..edge.scanning.task import Task
    from ..models.loader import Model

_SHORT_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(?::(\d\d))?)?(Z|[+-]\d\d:?\d\d)?", re.IGNORECASE)


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", metavar="M", help="a name from `shakepick models`, or a .tflite file")


def add_threshold_arguments(parser: argparse.ArgumentParser) -> None:
    for phase in "PS":
        summary = f"the least probability of a pick of {phase} (default: the model's own)"
        parser.add_argument(f"--{phase.lower()}-threshold", type=probability, metavar="X", help=summary)


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files, folders, globs or SDS archives")
    add_model_argument(parser)
    parser.add_argument("--start", type=utc_time_ns, metavar="TIME", help="UTC, like 2024-03-01T12:00")
    parser.add_argument(
        "--end", type=utc_time_ns, metavar="TIME", help="UTC; picks from then on are left out"
    )
    parser.add_argument(
        "--channels",
        type=_channels,
        metavar="Z,N,E",
        help="like EHZ,EHN,EHE, or 10.EHZ with its location (default: chosen by their codes)",
    )
    parser.add_argument(
        "--distance-km", type=positive_number, metavar="KM", help="a rough distance, for models that take one"
    )
    parser.add_argument("--jobs", type=positive_count, default=1, metavar="N", help="processes (default: 1)")


def model_from_arguments(args: argparse.Namespace) -> Model:
    from ..models.loader import DEFAULT_MODEL, load_model

    return load_model(args.model or DEFAULT_MODEL)


def thresholds_from_arguments(args: argparse.Namespace) -> dict[str, float]:
    given = {"P": args.p_threshold, "S": args.s_threshold}
    return {phase: threshold for phase, threshold in given.items() if threshold is not None}


def check_plot_argument(args: argparse.Namespace) -> None:
    if args.plot:
        from ..edge.scanning.plot import check_plot_path

        check_plot_path(args.plot)


def tasks_from_arguments(
    args: argparse.Namespace, model: Model, thresholds: Mapping[str, float]
) -> list[Task]:
    from ..edge.scanning.inventory import index_sites
    from ..edge.scanning.task import PickerSettings, Task, with_context
    from ..firmware_bridge.files.piece import Period

    if args.start is not None and args.end is not None and args.start >= args.end:
        raise StationError("--start must be before --end")
    if args.distance_km and not model.card.options.get("distance"):
        raise StationError(
            f"{model.card.name} takes no distance: leave out --distance-km, or use a cnn-transformer "
            "that was trained with --distance-unit"
        )
    period = Period(args.start, args.end)
    settings = PickerSettings(thresholds, args.channels, args.distance_km)
    sites = index_sites(args.paths, period, with_context(period, model.card))
    return [Task(site, pieces, settings, period) for site, pieces in sites.items()]


def utc_time_ns(text: str) -> int:
    short = _SHORT_TIME.fullmatch(text)
    if short:
        day, hour, minute, zone = short.groups()
        text = f"{day}T{hour or '00'}:{minute or '00'}:00{zone or ''}"
    try:
        return parse_time(text)
    except StationError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _channels(text: str) -> tuple[str, ...]:
    channels = tuple(text.replace(",", " ").upper().split())
    if not 1 <= len(channels) == len(set(channels)) <= 3:
        raise argparse.ArgumentTypeError("give the vertical's code, then up to two horizontals: EHZ,EHN,EHE")
    return channels
