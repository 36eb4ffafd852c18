"""`shakepick convert`: float weights to a checked int8 model and its card."""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from pathlib import Path

from ..convert.errors import ConvertError
from ..models.card import Card, card_path
from .number_options import probability


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "weights",
        metavar="WEIGHTS",
        help="a file from `shakepick train`, a shipped model's name, or published Seismo-Performer, "
        "Spec-CNN or GPD weights",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="F.tflite", help="the model to write; its card is F.json"
    )
    parser.add_argument(
        "--calibration",
        type=Path,
        nargs="+",
        default=[],
        metavar="PATH",
        help="a SeisBench data set, an HDF5 file of windows, or waveform files "
        "(default: synthetic recordings)",
    )
    for phase in "PS":
        parser.add_argument(
            f"--{phase.lower()}-threshold",
            type=probability,
            metavar="X",
            help=f"the {phase} threshold to write into the card (default: that of the weights)",
        )


def _with_thresholds(card: Card, args: argparse.Namespace) -> Card:
    given = {phase: value for phase, value in (("P", args.p_threshold), ("S", args.s_threshold)) if value}
    if not given:
        return card
    thresholds = {layout: {**by_phase, **given} for layout, by_phase in card.thresholds.items()}
    return replace(card, thresholds=thresholds, scores={})  # scores hold only at the old thresholds


def run(args: argparse.Namespace) -> int:
    if args.out.suffix != ".tflite" or args.out.is_dir():
        raise ConvertError(f"--out must name a .tflite file, such as model.tflite, and not {args.out}")
    from ..convert.export.calibration import load_calibration
    from ..convert.export.conversion import convert, write_model
    from ..convert.weights import load_weights

    logging.getLogger("absl").setLevel(logging.ERROR)
    network, card = load_weights(args.weights)
    card = _with_thresholds(card, args)
    content, card = convert(network, card, load_calibration(card, args.calibration))
    write_model(args.out, content, card)
    print(f"wrote {args.out} ({len(content):,} bytes) and {card_path(args.out)}")
    for kernels, agreement in card.conversion["agreement"].items():
        same_class = "" if agreement["same_class"] is None else f", same class {agreement['same_class']:.1%}"
        print(
            f"int8 against float, {kernels.replace('_', ' ')}: {agreement['within_tolerance']:.1%} of "
            f"{agreement['candidates']} peaks agree{same_class}"
        )
    return 0
