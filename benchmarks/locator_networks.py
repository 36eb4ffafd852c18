"""`shakepick locate` on real networks, scored against their catalogues.

DATA has a folder for each network, with stations.csv or stations.xml, the catalogue events.csv, and any of
velocity.csv, picks.csv and a miniSEED file for each event. Waveforms are picked by `shakepick scan`.
"""

import argparse
import csv
import hashlib
import io
import json
import resource
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from pyproj import Geod

import shakepick.edge.picker
import shakepick.models
from shakepick.central.inputs.stations import read_stations
from shakepick.central.locating.network import Network
from shakepick.edge.messages import parse_time

SHAKEPICK = [sys.executable, "-m", "shakepick.cli"]
EARTH = Geod(ellps="WGS84")
MATCH_S = 3.0
SPLIT_KM = 10.0
REGIONAL_KM, REGIONAL_MATCH_S, REGIONAL_MATCH_KM = 300.0, 10.0, 50.0  # for a network wider than the first
DISTANT_KM = 2500.0
COLUMNS = (
    "network",
    "picks",
    "catalogue",
    "found",
    "median km",
    "90% km",
    "in ellipse",
    "in all",
    "split",
    "CPU s",
)
ROW = "{:<23}{:<11}{:>10}{:>8}{:>11}{:>8}{:>12}{:>8}{:>7}{:>7}"


def shakepick_output(*arguments: object) -> tuple[str, float]:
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


def way_to(start: np.ndarray, end: np.ndarray) -> tuple[float, float]:
    """The azimuth in degrees and the distance in km, between two rows that end in latitude and longitude."""
    azimuth_deg, _, metres = EARTH.inv(start[-1], start[-2], end[-1], end[-2])
    return azimuth_deg, metres / 1000


def pair_up(truth: np.ndarray, located: np.ndarray, is_regional: bool = False) -> tuple[dict[int, int], int]:
    """Our event for each of the catalogue's that is found, and how many of those are split.

    Events are paired one to one, the nearest in time first. One counts as split if an unpaired event lies
    within MATCH_S and SPLIT_KM of it, although that may well be a second earthquake.
    """
    apart_s = np.abs(truth[:, :1] - located[:, 0])
    near = sorted(
        map(tuple, np.argwhere(apart_s <= (REGIONAL_MATCH_S if is_regional else MATCH_S))),
        key=apart_s.__getitem__,
    )
    apart_km = {(true, ours): way_to(truth[true], located[ours])[1] for true, ours in near}
    paired: dict[int, int] = {}
    for true, ours in near:
        is_close = not is_regional or apart_km[true, ours] <= REGIONAL_MATCH_KM
        if is_close and true not in paired and ours not in paired.values():
            paired[true] = ours
    spare = (pair for pair in near if pair[1] not in paired.values())
    return paired, len({pair[0] for pair in spare if apart_s[pair] <= MATCH_S and apart_km[pair] <= SPLIT_KM})


def is_in_ellipse(row: dict[str, str], azimuth_deg: float, distance_km: float) -> bool:
    angle = np.radians(azimuth_deg - float(row["horizontal_error_azimuth_deg"]))
    major_km, minor_km = float(row["horizontal_error_km"]), float(row["horizontal_error_minor_km"])
    return bool(distance_km * np.hypot(np.cos(angle) / major_km, np.sin(angle) / minor_km) <= 1)


def report(folder: Path, origin: str, picks: Path, catalogue: list[dict[str, str]]) -> None:
    stations = min(folder.glob("stations.*"))
    command = [
        "locate",
        picks,
        "--stations",
        stations,
        *(f"--velocity={each}" for each in folder.glob("velocity.csv")),
    ]
    output, cpu_s = shakepick_output(*command, "--format", "csv")
    rows, network = read_rows(output), Network(read_stations(stations))
    truth, located = times_and_places(catalogue), times_and_places(rows)
    azimuth_deg, distance_km = way_to(np.array(network.geographic(0.0, 0.0)), truth[0])
    if distance_km > DISTANT_KM:
        arrivals = map(json.loads, shakepick_output(*command, "--format", "distant")[0].splitlines())
        misses = [
            f"{(each['back_azimuth_deg'] - azimuth_deg + 180) % 360 - 180:+.1f} ± "
            f"{each['back_azimuth_error_deg']} degrees off, from {each['pick_count']} picks"
            for each in arrivals
        ]
        print(
            f"{folder.name:<23}{origin:<11}{len(rows)} events; bearings: {'; '.join(misses) or 'none'}",
            flush=True,
        )
        return
    paired, split_count = pair_up(truth, located, 2 * network.radius_km > REGIONAL_KM)
    ways = {ours: way_to(located[ours], truth[true]) for true, ours in paired.items()}
    median_km, most_km = np.percentile([km for _, km in ways.values()] or [np.nan], [50, 90])
    held = sum(is_in_ellipse(rows[ours], *way) for ours, way in ways.items()) / max(len(ways), 1)
    found, split = (f"{count / len(catalogue):.1%}" for count in (len(paired), split_count))
    cells = (
        len(catalogue),
        found,
        f"{median_km:.2f}",
        f"{most_km:.2f}",
        f"{held:.0%}",
        len(rows),
        split,
        f"{cpu_s:.0f}",
    )
    print(ROW.format(folder.name, origin, *cells), flush=True)


def scanned(recordings: list[Path], flags: list[str], cache: Path) -> Path:
    """A file of their picks. It is made anew when the flags, the recordings, a model or the picker change."""
    picker = Path(shakepick.edge.picker.__file__)
    sources = [
        picker,
        *picker.with_name("picking").rglob("*.py"),
        *Path(shakepick.models.__file__).parent.glob("*.*"),
    ]
    digest = hashlib.sha256(" ".join(flags).encode())
    for path in (*sorted(sources), *recordings, *(Path(flag) for flag in flags if Path(flag).is_file())):
        digest.update(path.read_bytes())
    picks = cache / f"{recordings[0].parent.name}-{digest.hexdigest()[:12]}.csv"
    if not picks.exists():
        cache.mkdir(parents=True, exist_ok=True)
        picks.write_text(shakepick_output("scan", *flags, "--format", "csv", *recordings)[0])
    return picks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("networks", nargs="*", help="(default: all)")
    parser.add_argument("--model", default="onset-net")
    parser.add_argument(
        "--scan-flags", type=shlex.split, default=[], help="like --scan-flags='--p-threshold 0.25'"
    )
    parser.add_argument("--only", choices=("picks", "waveforms"), help="(default: both)")
    parser.add_argument(
        "--cache", type=Path, default=Path.home() / ".cache/shakepick/picks", help="for scanned picks"
    )
    args = parser.parse_args()
    print(ROW.format(*COLUMNS))
    for name in args.networks or sorted(path.parent.name for path in args.data.glob("*/events.csv")):
        folder = args.data / name
        catalogue = read_rows((folder / "events.csv").read_text())
        if args.only != "waveforms" and (folder / "picks.csv").exists():
            report(folder, "picks.csv", folder / "picks.csv", catalogue)
        recordings = {path.stem: path for path in sorted(folder.glob("*.mseed"))}
        if args.only != "picks" and recordings:
            picks = scanned(list(recordings.values()), ["--model", args.model, *args.scan_flags], args.cache)
            report(folder, args.model, picks, [row for row in catalogue if row["event_id"] in recordings])


if __name__ == "__main__":
    main()
