"""`shakepick scan`: pick files, folders and SDS archives."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..edge.pick_output import FORMATS
from . import scan_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scan_options.add_recording_arguments(parser)
    scan_options.add_threshold_arguments(parser)
    parser.add_argument("--format", choices=(*FORMATS, "quakeml"), default="table", help="(default: table)")
    parser.add_argument("--plot", type=Path, metavar="F", help="save waveforms, probabilities and picks here")


def run(args: argparse.Namespace) -> int:
    from ..edge.scanning.report import report_scan

    scan_options.check_plot_argument(args)
    model = scan_options.model_from_arguments(args)
    tasks = scan_options.tasks_from_arguments(args, model, scan_options.thresholds_from_arguments(args))
    report_scan(tasks, model, args.jobs, args.format, sys.stdout, args.plot)
    return 0
