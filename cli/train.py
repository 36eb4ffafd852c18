"""`shakepick train`: float weights from labelled data."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..convert.errors import ConvertError
from .number_options import positive_count, positive_number


def _crop_s(text: str) -> float:
    if not 20 <= positive_number(text) <= 600:
        raise argparse.ArgumentTypeError(f"{text} must be between 20 and 600")
    return float(text)


def _seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**31):
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number from 0 to {2**31 - 1}")
    return int(text)


def _p_shift(text: str) -> tuple[str, float]:
    source, _, seconds = text.rpartition("=")
    try:
        if source and abs(float(seconds)) <= 1:
            return source, float(seconds)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be SOURCE=SECONDS with at most 1 s, such as mine=0.08")


def _source_weight(text: str) -> tuple[str, float]:
    source, _, weight = text.rpartition("=")
    if not source:
        raise argparse.ArgumentTypeError(f"{text!r} must be SOURCE=WEIGHT, such as mine=3")
    return source, positive_number(weight)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, help="a SeisBench data set's folder, or the Performer paper's HDF5 file")
    add("--out", type=Path, required=True, metavar="F.h5", help="the weights file to write")
    add(
        "--model",
        metavar="ARCHITECTURE",
        help="performer (default), onset-net, spec-cnn, gpd, epick, regional-lstm or cnn-transformer",
    )
    add("--from", dest="start_from", metavar="MODEL", help="fine-tune a shipped model or a weights file")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--minutes", type=positive_number, default=10.0, help="CPU time to train for (10)")
    length.add_argument("--steps", type=positive_count, help="batches to train on, in place of --minutes")
    add("--resume", action="store_true", help="go on from the checkpoint beside --out")
    add("--teacher", metavar="MODEL", help="a classifier's weights, whose answers are mixed into the labels")
    add("--batch-size", type=positive_count)
    add("--learning-rate", type=positive_number)
    add("--crop-s", type=_crop_s, help="length of an example, for models that are not classifiers")
    add(
        "--p-shift",
        type=_p_shift,
        action="append",
        default=[],
        metavar="SOURCE=SECONDS",
        help="move the P labels of one trace_dataset later; may be repeated",
    )
    add(
        "--source-weight",
        type=_source_weight,
        action="append",
        default=[],
        metavar="SOURCE=WEIGHT",
        help="draw one trace_dataset this many times as often; may be repeated",
    )
    add(
        "--hold-out",
        nargs="+",
        default=[],
        metavar="SOURCE",
        help="trace_datasets to keep out of training, so that thresholds can be set on unseen places",
    )
    add("--no-attention", action="store_true", help="epick: train the plain U-Net")
    add(
        "--distance-unit", choices=("before", "after"), help="cnn-transformer: take a distance by the encoder"
    )
    add("--bfloat16", action="store_true", help="compute in bfloat16: quicker only on CPUs that have it")
    add("--seed", type=_seed, default=0)


def _network_options(args: argparse.Namespace) -> dict[str, Any]:
    for flag, is_given, architecture in (
        ("--no-attention", args.no_attention, "epick"),
        ("--distance-unit", args.distance_unit, "cnn-transformer"),
    ):
        if is_given and args.model != architecture:
            raise ConvertError(f"{flag} needs --model {architecture}")
    if args.no_attention:
        return {"attention": False}
    return {"distance": args.distance_unit} if args.distance_unit else {}


def run(args: argparse.Namespace) -> int:
    options = _network_options(args)
    if args.out.suffix != ".h5" or args.out.is_dir():
        raise ConvertError(f"--out {args.out} must name a file that ends in .h5")
    from ..convert.training.job import TrainingJob, train

    same_name = (
        "data",
        "out",
        "start_from",
        "teacher",
        "steps",
        "minutes",
        "batch_size",
        "learning_rate",
        "crop_s",
        "bfloat16",
        "resume",
        "seed",
    )
    fields = {name: getattr(args, name) for name in same_name}
    fields.update(p_shifts_s=dict(args.p_shift), source_weights=dict(args.source_weight))
    train(TrainingJob(architecture=args.model, options=options, held_out=tuple(args.hold_out), **fields))
    print(f"Wrote {args.out}. Next: shakepick convert {args.out} --out {args.out.with_suffix('.tflite')}")
    return 0
