"""Whole-process CPU time and peak memory of `shakepick scan` on one core, beside SeisBench's PhaseNet.

Every model picks the same 24-hour three-channel miniSEED file. The first model then picks ten days,
as a folder of files and as one file. Needs Linux, and a Python with seisbench for the peer.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

# Untrained weights cost the same as published ones, and need no download.
PEER_PROGRAM = """
import sys, obspy, torch, seisbench.models
torch.set_num_threads(1)
annotations = seisbench.models.PhaseNet().eval().annotate(obspy.read(sys.argv[1]))
assert annotations and len(annotations[0]) > 8_600_000
"""
LIST_MODELS_PROGRAM = """
from shakepick.models.loader import DEFAULT_MODEL, shipped_names
print(*sorted(shipped_names(), key=lambda name: name != DEFAULT_MODEL))
"""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
ROW = "{:<34}{:>8}{:>10}{:>8}{:>14}"


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float
    output_lines: int


def measure_once(command: list[str]) -> Cost:
    """A child starts with its parent's peak memory, which is why this script imports nothing large."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=output, stderr=log, env={**os.environ, **ONE_THREAD})
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        log.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} failed:\n{log.read().decode(errors='replace')}")
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, len(output.readlines()))


def measure(command: list[str], repeats: int) -> Cost:
    """The median time and the highest peak."""
    times_s, peaks_mb, lines = zip(*(measure_once(command) for _ in range(repeats)), strict=True)
    return Cost(statistics.median(times_s), max(peaks_mb), lines[0])


def scan_command(model: str, path: Path) -> list[str]:
    return [sys.executable, "-m", "shakepick.cli", "scan", "--format", "jsonl", "--model", model, str(path)]


def print_row(name: str, cost: Cost, picks: object = "-", speed_up: str = "-") -> None:
    print(ROW.format(name, f"{cost.cpu_s:.2f}", f"{cost.peak_mb:.0f}", picks, speed_up), flush=True)


def compare(models: list[str], day: Path, peer_python: str | None, repeats: int) -> None:
    print(ROW.format("", "CPU s", "peak MB", "picks", "times faster"))
    peer = measure([peer_python, "-c", PEER_PROGRAM, str(day)], repeats) if peer_python else None
    if peer:
        print_row("PhaseNet (SeisBench)", peer)
    for model in models:
        cost = measure(scan_command(model, day), repeats)
        print_row(model, cost, cost.output_lines, f"{peer.cpu_s / cost.cpu_s:.1f}" if peer else "-")


def scan_many_days(model: str, days: list[Path], scratch: Path) -> None:
    folder, joined = scratch / "linked", scratch / "joined.mseed"
    folder.mkdir()
    with joined.open("wb") as whole:
        for day in days:
            (folder / day.name).symlink_to(day.resolve())
            with day.open("rb") as part:
                shutil.copyfileobj(part, whole)
    for path, layout in ((folder, "a file each"), (joined, "one file")):
        cost = measure_once(scan_command(model, path))
        print_row(f"{model}, {len(days)} days, {layout}", cost, cost.output_lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="default: all that are shipped")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has seisbench")
    parser.add_argument("--no-peer", action="store_true", help="leave PhaseNet out")
    parser.add_argument("--days", type=int, default=10, help="of the long runs; 1 leaves them out")
    parser.add_argument("--repeats", type=int, default=3, help="of the 24-hour runs")
    parser.add_argument("--data", type=Path, help="keep the generated files here, and use them again")
    args = parser.parse_args()
    if min(args.days, args.repeats) < 1:
        parser.error("--days and --repeats must be at least 1")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    models = (
        args.models or subprocess.check_output([sys.executable, "-c", LIST_MODELS_PROGRAM], text=True).split()
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.data or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        generator = Path(__file__).with_name("synthetic_days.py")
        subprocess.run([sys.executable, generator, folder, str(args.days)], check=True)
        days = sorted(folder.glob("day*.mseed"))[: args.days]
        compare(models, days[0], None if args.no_peer else args.peer_python, args.repeats)
        if len(days) > 1:
            scan_many_days(models[0], days, Path(scratch))


if __name__ == "__main__":
    main()
