"""The flags that `run` and `doctor` share: one for each key of the config file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .broker_options import add_broker_arguments


def add_station_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("station", "Flags override the config file.")
    add = group.add_argument
    add("--config", type=Path, metavar="FILE", help="a TOML file with these settings")
    add("--station", metavar="NET.STA", help="the station's codes (default on a Shake: its own)")
    add(
        "--source",
        metavar="URL",
        help="udp://HOST:PORT, seedlink://HOST:PORT, serial://DEVICE?protocol=... or a recording's path "
        "(default: udp://0.0.0.0:8888)",
    )
    add("--state-dir", type=Path, metavar="DIR", help="the spool's folder (default: under ~/.local/state)")
    add("--model", help="a name from `shakepick models`, or a .tflite file")
    add(
        "--channels", type=_split, metavar="CODES", help="like EHZ,EHN,EHE or 10.EHZ (default: from the data)"
    )
    add("--p-threshold", type=float, metavar="P", help="the least probability of a P (default: the model's)")
    add("--s-threshold", type=float, metavar="P", help="the least probability of an S (default: the model's)")
    add("--spool-max-picks", type=int, metavar="N", help="picks kept through an outage (default: 100000)")
    add("--status-interval-s", type=float, metavar="S", help="time between status messages (default: 60)")
    add(
        "--waveform-mb-per-day",
        type=float,
        metavar="MB",
        help="the most raw samples to send, cut around P picks; 0 sends none (default: 20)",
    )
    add_broker_arguments(parser)


def overrides_from_arguments(args: argparse.Namespace) -> dict[str, Any]:
    from ..edge.config import TYPE_BY_KEY

    return {key: getattr(args, key, None) for key in TYPE_BY_KEY}


def _split(text: str) -> list[str]:
    return text.split(",")
