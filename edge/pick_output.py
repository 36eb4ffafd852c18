"""Picks as a table, CSV or JSON lines, written one at a time so that they can be piped."""

from __future__ import annotations

import csv
from typing import Any, TextIO

from .messages import PICK_FIELDS, encode, format_time, pick_to_dict
from .pick import Pick

FORMATS = ("table", "csv", "jsonl")

_TABLE_ROW = "{:<24}  {:<16}  {:<5}  {:>11}  {:>13}  {:<8}  {:>6}"
_TABLE_HEADER = ("time", "channel", "phase", "probability", "uncertainty_s", "polarity", "snr_db")


class PickWriter:
    """Writes the format's header at once, and flushes after every pick."""

    def __init__(self, output_format: str, stream: TextIO) -> None:
        if output_format not in FORMATS:
            raise ValueError(f"unknown format {output_format!r}")
        self._format = output_format
        self._stream = stream
        self._csv = csv.writer(stream, lineterminator="\n")
        if output_format == "table":
            print(_TABLE_ROW.format(*_TABLE_HEADER), file=stream)
        elif output_format == "csv":
            self._csv.writerow(PICK_FIELDS)
        stream.flush()

    def write(self, pick: Pick) -> None:
        if self._format == "table":
            print(_table_row(pick), file=self._stream)
        elif self._format == "csv":
            self._csv.writerow(csv_cell(value) for value in pick_to_dict(pick).values())
        else:
            print(encode(pick_to_dict(pick)).decode(), file=self._stream)
        self._stream.flush()


def csv_cell(value: Any) -> Any:
    """Booleans as JSON has them, and text that a spreadsheet would run as a formula kept as text."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) and value.strip("-"):
        return "'" + value
    return value


def _table_row(pick: Pick) -> str:
    seed_id = f"{pick.network}.{pick.station}.{pick.location}.{pick.channel}"
    return _TABLE_ROW.format(
        format_time(pick.time_ns, 3),
        "".join(letter if letter.isprintable() else "?" for letter in seed_id),
        pick.branch or pick.phase,
        _fixed(pick.probability, 3),
        _fixed(pick.uncertainty_s, 3),
        pick.polarity or "-",
        _fixed(pick.snr_db, 1),
    )


def _fixed(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
