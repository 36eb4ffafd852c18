"""The time that the page's API takes to answer, on a month's catalogue of 100,000 events.

Each answer is made in full five times, and the median of its CPU time is printed. The file is in the
system's cache, as it is on a hub that is in use. The exit status is 1 if an answer misses the target.
"""

import argparse
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from shakepick.central.catalogue import database
from shakepick.central.catalogue.search import ORDERS
from shakepick.central.web.app import create_app
from shakepick.edge.messages import format_time
from support.networks import network
from support.sequence import DAY_NS, write_sequence

TARGET_S = 0.3
REPEATS = 5


def paths(client, now_ns):
    week = f"start={format_time(now_ns - 7 * DAY_NS, 0)}"
    for chosen in (
        "",
        week,
        "min_magnitude=0.6&caveats=none",
        "caveats=wide_gap&review=none",
        "review=false",
    ):
        total = client.get(f"/api/v1/events?limit=1&{chosen}").json["total"]
        yield f"overview?{chosen}"
        for order in ORDERS:
            for offset in sorted({0, total // 2, max(total - 50, 0)}):
                yield f"events?limit=50&order={order}&offset={offset}&{chosen}"
    yield from ("events", "events?limit=2000", "events/e7", "events/e7/section", "summary", "stations")
    yield from ("stations/XX.S0/history", "towns?south=30&north=50&west=0&east=40")


def cpu_s(client, path):
    started_s = time.process_time()
    response = client.get(f"/api/v1/{path}")
    if response.status_code != 200:
        raise SystemExit(f"{path}: {response.text}")
    return time.process_time() - started_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=REPEATS)
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(database.open_for_writing(Path(folder))) as catalogue,
    ):
        now_ns = time.time_ns()
        write_sequence(catalogue, args.events, now_ns, network(4))
        catalogue.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        client = create_app(Path(folder), lambda: True).test_client()
        times_s = {
            path: statistics.median(cpu_s(client, path) for _ in range(args.repeats))
            for path in paths(client, now_ns)
        }
    for path in sorted(times_s, key=times_s.get):
        print(f"{times_s[path]:6.3f} s  {path.rstrip('&?')}")
    slowest_s, median_s = max(times_s.values()), statistics.median(times_s.values())
    print(f"{len(times_s)} answers: median {median_s:.3f} s, slowest {slowest_s:.3f} s, target {TARGET_S} s")
    return int(slowest_s >= TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
