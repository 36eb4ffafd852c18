"""The stations' learned delays, as CSV."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from typing import TextIO

from ...edge.pick_output import csv_cell
from ..delay import Delay


def write_delays(delays: Mapping[str, Delay], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("network", "station", "p_delay_s", "s_delay_s", "event_count", "mistimed"))
    for name, delay in delays.items():
        cells = (*name.split("."), delay.p_s, delay.s_s, delay.event_count, delay.is_mistimed)
        writer.writerow(map(csv_cell, cells))
