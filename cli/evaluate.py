"""`shakepick evaluate`: score a model on labelled data."""

from __future__ import annotations

import argparse
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from ..convert.errors import ConvertError
from . import scan_options
from .number_options import positive_count, positive_number

if TYPE_CHECKING:
    from ..convert.datasets.dataset import Dataset
    from ..models.loader import Model

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, metavar="DATA", help="a SeisBench folder, or an HDF5 file of windows"
    )
    scan_options.add_model_argument(parser)
    parser.add_argument(
        "--split", choices=("train", "dev", "test", "all"), default="dev", help="(default: dev)"
    )
    parser.add_argument("--max-traces", type=positive_count, metavar="N", help="score a fixed random sample")
    scan_options.add_threshold_arguments(parser)
    parser.add_argument("--format", choices=("table", "json"), default="table", help="(default: table)")
    parser.add_argument("--plot", type=Path, metavar="F", help="save the curves and histograms here")
    tuning = parser.add_argument_group("tuning")
    tuning.add_argument(
        "--write-card", action="store_true", help="first fit the card's thresholds and uncertainties to dev"
    )
    tuning.add_argument(
        "--max-false-per-hour",
        type=positive_number,
        metavar="N",
        help="the cap for --write-card (default: 3)",
    )


def run(args: argparse.Namespace) -> int:
    from ..convert.datasets.reader import open_dataset
    from ..convert.evaluation.evaluation import evaluate
    from ..convert.evaluation.plots import save_plots
    from ..convert.evaluation.table import format_table
    from ..edge.scanning.plot import check_plot_path

    thresholds = scan_options.thresholds_from_arguments(args)
    if args.write_card and thresholds:
        raise ConvertError("--write-card finds the thresholds itself: leave out the threshold flags")
    if args.max_false_per_hour and not args.write_card:
        raise ConvertError("--max-false-per-hour is the cap for --write-card: give both, or neither")
    if args.plot:
        check_plot_path(args.plot)
    model = scan_options.model_from_arguments(args)
    dataset = open_dataset(args.data)
    if args.write_card:
        model = _write_card(model, dataset, args)
    report = evaluate(model, dataset, args.split, thresholds, args.max_traces)
    print(json.dumps(report, allow_nan=False) if args.format == "json" else format_table(report))
    if args.plot:
        save_plots(report, args.plot)
        _log.info("saved the plots as %s", args.plot)
    return 0


def _write_card(model: Model, dataset: Dataset, args: argparse.Namespace) -> Model:
    from ..convert.atomic_write import write_atomically
    from ..convert.evaluation.tuning import DEFAULT_MAX_FALSE_PER_HOUR, tune_card
    from ..models.card import card_path

    card = tune_card(model, dataset, args.max_false_per_hour or DEFAULT_MAX_FALSE_PER_HOUR, args.max_traces)
    write_atomically({card_path(model.path): card.to_json().encode()})
    _log.info("wrote %s", card_path(model.path))
    return scan_options.model_from_arguments(args)
