"""`shakepick scan` and then `locate --waveforms` on real networks, scored against their catalogues.

DATA has a folder for each network, with stations.xml, the catalogue events.csv and a miniSEED file for each
event. A catalogued event is paired with the located one that has the most picks within MATCH_S of it.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import obspy
from locator_networks import read_rows, shakepick_output

from shakepick.edge.messages import parse_time
from shakepick.models.loader import DEFAULT_MODEL

NETWORKS = ("ridgecrest-sizes", "vietnam", "samos")
MATCH_S = 10.0
COLUMNS = ("network", "channels", "catalogue", "measured", "bounds", "mean difference", "scatter")
ROW = "{:<18}{:<10}{:>10}{:>10}{:>8}{:>17}{:>9}"


def measure(folder: Path, recordings: list[Path], model: str, scratch: Path) -> list[dict[str, str]]:
    picks = scratch / "picks.csv"
    picks.write_text(shakepick_output("scan", "--model", model, "--format", "csv", *recordings)[0])
    flags = ["--stations", folder / "stations.xml", "--format", "csv", "--waveforms", *recordings]
    return read_rows(shakepick_output("locate", picks, *flags)[0])


def verticals(recordings: list[Path], scratch: Path) -> list[Path]:
    for path in recordings:
        obspy.read(path).select(component="Z").write(scratch / path.name, format="MSEED")
    return [scratch / path.name for path in recordings]


def score(catalogue: list[dict[str, str]], located: list[dict[str, str]]) -> tuple[object, ...]:
    differences, bound_count = [], 0
    for true in catalogue:
        time_ns = parse_time(true["time"])
        near = [each for each in located if abs(parse_time(each["time"]) - time_ns) <= MATCH_S * 1e9]
        ours = max(near, key=lambda each: int(each["pick_count"]), default=None)
        if ours and ours["magnitude"]:
            differences.append(float(ours["magnitude"]) - float(true["magnitude"]))
            bound_count += ours["magnitude_is_lower_bound"] == "true"
    mean = f"{np.mean(differences):+.2f}" if differences else "-"
    scatter = f"{np.std(differences, ddof=1):.2f}" if len(differences) > 1 else "-"
    return len(catalogue), len(differences), bound_count, mean, scatter


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("networks", nargs="*", default=NETWORKS, help=f"(default: {' '.join(NETWORKS)})")
    parser.add_argument("--model", default=DEFAULT_MODEL)
    args = parser.parse_args()
    print(ROW.format(*COLUMNS))
    for folder in (args.data / name for name in args.networks):
        catalogue, recordings = read_rows((folder / "events.csv").read_text()), sorted(folder.glob("*.mseed"))
        with tempfile.TemporaryDirectory() as scratch:
            for channels, files in (("all", recordings), ("vertical", verticals(recordings, Path(scratch)))):
                located = measure(folder, files, args.model, Path(scratch))
                print(ROW.format(folder.name, channels, *score(catalogue, located)), flush=True)


if __name__ == "__main__":
    main()
