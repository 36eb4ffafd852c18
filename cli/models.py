"""`shakepick models`: the shipped models, or one model's card."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", help="print the card of this shipped name or .tflite file")


def run(args: argparse.Namespace) -> int:
    from ..models.card import LAYOUTS
    from ..models.loader import DEFAULT_MODEL, load_model, shipped_names

    if args.model:
        print(load_model(args.model).card.to_json(), end="")
        return 0
    row = "{:21}{:13}{:>8}  {:24}{}".format
    print(row("name", "kind", "size kB", "thresholds P/S: three", "vertical"))
    for name in shipped_names():
        model = load_model(name)
        thresholds = ("{P:g}/{S:g}".format(**model.card.thresholds[layout]) for layout in LAYOUTS)
        label = f"{name} (default)" if name == DEFAULT_MODEL else name
        print(row(label, model.card.kind, round(len(model.content) / 1000), *thresholds))
    return 0
