"""Checked numbers for argparse."""

from __future__ import annotations

import argparse
import math


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def positive_count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def probability(text: str) -> float:
    try:
        if 0 < float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a probability above 0 and at most 1")


def port_number(text: str) -> int:
    if positive_count(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port: give at most 65535")
    return int(text)
