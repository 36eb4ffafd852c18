"""Whole-process CPU time and peak memory of `shakepick scan` on one core, beside SeisBench's PhaseNet.

Every model picks the same 24-hour three-channel miniSEED file. The first model then picks ten days of files.
Needs Linux, and a Python with seisbench for the peer.
"""

import argparse
import os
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
stream = obspy.read(sys.argv[1])
annotations = seisbench.models.PhaseNet().eval().annotate(stream)
assert len(annotations[0]) > 0.9 * len(stream[0])
"""
LIST_MODELS_PROGRAM = """
from shakepick.models.loader import DEFAULT_MODEL, shipped_names
print(*sorted(shipped_names(), key=lambda name: name != DEFAULT_MODEL))
"""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
ROW = "| {:<22} | {:>6} | {:>7} | {:>5} | {:>12} |"


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float
    output_lines: int


def measure_once(command: list[str]) -> Cost:
    """A child starts with its parent's peak memory, which is why this script imports nothing large."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=output, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        log.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} failed:\n{log.read().decode(errors='replace')}")
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, len(output.readlines()))


def measure(command: list[str], day: Path, repeats: int) -> Cost:
    """The median time and the highest peak, after a short run that has Python compile what it imports."""
    measure_once([*command, str(day.with_name("minutes.mseed"))])
    costs = [measure_once([*command, str(day)]) for _ in range(repeats)]
    times_s, peaks_mb, lines = zip(*costs, strict=True)
    return Cost(statistics.median(times_s), max(peaks_mb), lines[0])


def scan_command(model: str) -> list[str]:
    return [sys.executable, "-m", "shakepick.cli", "scan", "--format", "jsonl", "--model", model]


def print_row(name: str, cost: Cost, picks: object = "-", speed_up: str = "-") -> None:
    print(ROW.format(name, f"{cost.cpu_s:.2f}", f"{cost.peak_mb:.0f}", picks, speed_up), flush=True)


def compare(models: list[str], day: Path, peer_python: str | None, repeats: int) -> None:
    print(ROW.format("", "CPU s", "peak MB", "picks", "times faster"))
    print(ROW.format("-" * 22, *("-" * width + ":" for width in (5, 6, 4, 11))))
    peer = measure([peer_python, "-c", PEER_PROGRAM], day, repeats) if peer_python else None
    if peer:
        print_row("PhaseNet (SeisBench)", peer)
    for model in models:
        cost = measure(scan_command(model), day, repeats)
        print_row(model, cost, cost.output_lines, f"{peer.cpu_s / cost.cpu_s:.1f}" if peer else "-")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="default: all that are shipped")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has seisbench")
    parser.add_argument("--no-peer", action="store_true", help="leave PhaseNet out")
    parser.add_argument("--days", type=int, default=10, help="of the long run; 1 leaves it out")
    parser.add_argument("--repeats", type=int, default=3, help="of the 24-hour runs")
    parser.add_argument("--data", type=Path, help="keep the generated files and the bytecode here")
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
        # An installed program has its bytecode, even where this shell forbids writing any.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.update(ONE_THREAD, PYTHONPYCACHEPREFIX=str(folder / "bytecode"))
        os.environ["SEISBENCH_CACHE_ROOT"] = str(folder / "seisbench")
        generator = Path(__file__).with_name("synthetic_days.py")
        subprocess.run([sys.executable, generator, folder, str(args.days)], check=True)
        compare(models, folder / "day000.mseed", None if args.no_peer else args.peer_python, args.repeats)
        if args.days > 1:
            days = [str(folder / f"day{day:03d}.mseed") for day in range(args.days)]
            cost = measure_once([*scan_command(models[0]), *days])
            print_row(f"{models[0]}, {args.days} days", cost, cost.output_lines)


if __name__ == "__main__":
    main()
