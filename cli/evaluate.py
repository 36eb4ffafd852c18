"""`shakepick evaluate`: score a model on labelled data."""

from __future__ import annotations

import argparse
import json
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..convert.errors import ConvertError
from . import scan_options
from .number_options import positive_count, positive_number

if TYPE_CHECKING:
    from ..convert.evaluation.trial import Trial
    from ..models.card import Card
    from ..models.loader import Model

_DEFAULT_MAX_FALSE_PER_HOUR = 3.0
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
        help=f"the cap for --write-card (default: {_DEFAULT_MAX_FALSE_PER_HOUR:g})",
    )


def run(args: argparse.Namespace) -> int:
    from ..convert.datasets.reader import open_dataset
    from ..convert.evaluation.evaluation import evaluate
    from ..convert.evaluation.table import format_table
    from ..convert.evaluation.trial import Trial

    given = scan_options.thresholds_from_arguments(args)
    if args.write_card and given:
        raise ConvertError("--write-card finds the thresholds itself: leave out the threshold flags")
    if args.max_false_per_hour and not args.write_card:
        raise ConvertError("--max-false-per-hour is the cap for --write-card: give both, or neither")
    scan_options.check_plot_argument(args)
    model = scan_options.model_from_arguments(args)
    dataset = open_dataset(args.data)
    trial = Trial(model, dataset, args.split, args.max_traces)
    if args.write_card:
        dev_trial = trial if args.split == "dev" else Trial(model, dataset, "dev", args.max_traces)
        card = _write_card(model, dev_trial, args.max_false_per_hour or _DEFAULT_MAX_FALSE_PER_HOUR)
    else:
        thresholds = {layout: {**own, **given} for layout, own in model.card.thresholds.items()}
        card = replace(model.card, thresholds=thresholds)
    report = evaluate(trial, card)
    print(json.dumps(report, allow_nan=False) if args.format == "json" else format_table(report), flush=True)
    if args.plot:
        from ..convert.evaluation.plots import save_plots

        save_plots(report, args.plot)
        _log.info("saved the plots as %s", args.plot)
    return 0


def _write_card(model: Model, trial: Trial, max_false_per_hour: float) -> Card:
    from ..convert.atomic_write import write_atomically
    from ..convert.evaluation.tuning import tune_card
    from ..models.card import card_path

    assert model.path is not None
    path = card_path(model.path)
    if not os.access(path.parent, os.W_OK):
        raise ConvertError(f"cannot write {path}: copy the model and its card to a folder of your own")
    card = tune_card(trial, max_false_per_hour)
    write_atomically({path: card.to_json().encode()})
    _log.info("wrote %s", path)
    return card
