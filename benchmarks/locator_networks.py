"""`shakepick locate` on real networks, scored against their catalogues.

DATA has a folder for each network, with stations.csv, velocity.csv, the catalogue events.csv and picks.csv.
Where a folder has a miniSEED file for each event, the picks are also made anew by `shakepick scan`.
"""

import argparse
import csv
import io
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from obspy.geodetics import degrees2kilometers, locations2degrees

from shakepick.edge.messages import parse_time

SHAKEPICK = [sys.executable, "-m", "shakepick.cli"]
MATCH_S = 3.0
SPLIT_KM = 10.0
COLUMNS = ("network", "picks", "catalogue", "found", "median km", "90% km", "in all", "split", "CPU s")
ROW = "{:<13}{:<11}{:>10}{:>8}{:>11}{:>8}{:>8}{:>7}{:>7}"


def shakepick(*arguments: object) -> tuple[str, float]:
    """A command's output, and its CPU time."""
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = subprocess.run([*SHAKEPICK, *map(str, arguments)], capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stderr)
    return result.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def read_rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def times_and_places(rows: list[dict[str, str]]) -> np.ndarray:
    values = [
        (parse_time(row["time"]) / 1e9, float(row["latitude"]), float(row["longitude"])) for row in rows
    ]
    return np.array(values).reshape(-1, 3)


def score(truth: np.ndarray, located: np.ndarray) -> tuple[list[float], int]:
    """The epicentre errors of the events found, and how many of them are split.

    Events are paired one to one, the nearest in time first. One counts as split if an unpaired event lies
    within MATCH_S and SPLIT_KM of it, although that may well be a second earthquake.
    """
    apart_s = np.abs(truth[:, :1] - located[:, 0])
    apart_km = degrees2kilometers(
        locations2degrees(truth[:, 1:2], truth[:, 2:], located[:, 1], located[:, 2])
    )
    paired: dict[int, int] = {}
    is_free = np.ones(len(located), dtype=bool)
    for true, ours in sorted(map(tuple, np.argwhere(apart_s <= MATCH_S)), key=apart_s.__getitem__):
        if true not in paired and is_free[ours]:
            paired[true], is_free[ours] = ours, False
    has_twin = ((apart_s <= MATCH_S) & (apart_km <= SPLIT_KM) & is_free).any(axis=1)
    return [apart_km[pair] for pair in paired.items()], int(has_twin.sum())


def report(folder: Path, origin: str, picks: Path, catalogue: list[dict[str, str]]) -> None:
    files = ["--stations", folder / "stations.csv", "--velocity", folder / "velocity.csv"]
    output, cpu_s = shakepick("locate", picks, *files, "--format", "csv")
    located = read_rows(output)
    errors_km, split_count = score(times_and_places(catalogue), times_and_places(located))
    median_km, most_km = np.percentile(errors_km or [np.nan], [50, 90])
    found, split = (f"{count / len(catalogue):.1%}" for count in (len(errors_km), split_count))
    cells = len(catalogue), found, f"{median_km:.2f}", f"{most_km:.2f}", len(located), split, f"{cpu_s:.0f}"
    print(ROW.format(folder.name, origin, *cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("networks", nargs="*", help="(default: all)")
    parser.add_argument("--model", default="onset-net")
    args = parser.parse_args()
    print(ROW.format(*COLUMNS))
    for name in args.networks or sorted(path.parent.name for path in args.data.glob("*/events.csv")):
        folder = args.data / name
        catalogue = read_rows((folder / "events.csv").read_text())
        report(folder, "picks.csv", folder / "picks.csv", catalogue)
        recordings = {path.stem: path for path in sorted(folder.glob("*.mseed"))}
        if recordings:
            with tempfile.TemporaryDirectory() as scratch:
                picks = Path(scratch, "picks.csv")
                output, _ = shakepick("scan", "--model", args.model, "--format", "csv", *recordings.values())
                picks.write_text(output)
                report(folder, args.model, picks, [row for row in catalogue if row["event_id"] in recordings])


if __name__ == "__main__":
    main()
