"""Picks of labelled recordings, for the benchmarks that judge more than their times."""

import argparse
import csv
import subprocess
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

Row = dict[str, str]


def seconds(text: str) -> float:
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()


def argument_parser(description: str, default_model: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--model", default=default_model)
    return parser


def labels_and_picks(args: argparse.Namespace) -> Iterator[tuple[Row, list[Row]]]:
    """Each recording has a station code of its own."""
    scan = [sys.executable, "-m", "shakepick.cli", "scan", "--format", "csv", "--model", args.model]
    picks = list(csv.DictReader(subprocess.check_output([*scan, args.recordings], text=True).splitlines()))
    with args.labels.open() as file:
        for row in csv.DictReader(file):
            yield row, [pick for pick in picks if pick["station"] == row["station"]]
