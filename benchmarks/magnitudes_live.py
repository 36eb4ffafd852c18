"""Recorded earthquakes, replayed at their own pace through real stations, Mosquitto and the hub.

FOLDER has stations.xml and a miniSEED file for each event. For each one chosen, this gives when the first
magnitude was published, counted from the last S among the near stations; the final magnitude, and that from
the file; and the CPU time of the hub's threads for cuttings and for magnitudes.
"""

import argparse
import json
import socket
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from locator_networks import shakepick_output

from shakepick.central.inputs.responses import read_responses
from shakepick.central.inputs.stations import read_stations
from shakepick.central.service.config import Config
from shakepick.central.service.locator_service import LocatorService
from shakepick.cli.demos.background import in_background
from shakepick.edge.broker import Broker
from shakepick.edge.messages import parse_time
from shakepick.firmware_bridge.datacast.replay import timed_datagrams
from shakepick.firmware_bridge.files.reader import read_chunks
from shakepick.models.loader import DEFAULT_MODEL
from support.mosquitto import Mosquitto
from support.station import StationProcess, Subscriber, wait_for

NEAR_COUNT = 4  # the fewest that locate an event by their P
SETTLE_S = 15.0
THREADS = ("link for cuttings", "work on magnitudes")
COLUMNS = ("event", "stations", "after near S", "after last S", "first ML", "final ML", "from file", "CPU s")
ROW = "{:<17}{:>9}{:>14}{:>14}{:>10}{:>10}{:>11}{:>14}"


def thread_cpu_s() -> list[float]:
    idents = {thread.name: thread.ident or 0 for thread in threading.enumerate()}
    return [time.clock_gettime(time.pthread_getcpuclockid(idents[name])) for name in THREADS]


def start_hub(stack: ExitStack, station_file: Path, scratch: Path, broker_url: str) -> None:
    stations = read_stations(station_file)
    responses = read_responses(stations, station_file, [])
    config = Config(
        Broker.from_url(broker_url), stations, scratch / "hub", ("127.0.0.1", 0), responses=responses
    )
    hub = LocatorService(config)
    stack.enter_context(in_background(hub.run, hub.stop, hub.ready))
    wait_for(lambda: hub.is_subscribed and hub.takes_cuttings, "the hub")


def replay(recording: Path, scratch: Path, model: str) -> tuple[list[tuple[float, dict]], list[float]]:
    """The event messages, each with its time of arrival by the recording's clock; and the CPU times."""
    chunks = list(read_chunks([recording]))
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(scratch))
        start_hub(stack, recording.with_name("stations.xml"), scratch, broker.url)
        subscriber = stack.enter_context(Subscriber(broker.port))
        shake = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        schedule = []
        for name in sorted({f"{chunk.network}.{chunk.station}" for chunk in chunks}):
            process = StationProcess(scratch, broker.url, station=name, model=model, state_dir=scratch / name)
            port = stack.enter_context(process).port
            own = [chunk for chunk in chunks if f"{chunk.network}.{chunk.station}" == name]
            schedule += [(due_ns / 1e9, port, datagram) for due_ns, datagram in timed_datagrams(own)]
        schedule.sort()
        before_s, lag_s = thread_cpu_s(), time.time() - schedule[0][0]
        for due_s, port, datagram in schedule:
            time.sleep(max(due_s + lag_s - time.time(), 0))
            shake.sendto(datagram, ("127.0.0.1", port))
        time.sleep(SETTLE_S)
        cpu_s = [after - before for before, after in zip(before_s, thread_cpu_s(), strict=True)]
    return [
        (at_s - lag_s, fields) for at_s, topic, fields in subscriber.messages if "/events/" in topic
    ], cpu_s


def from_file(recording: Path, scratch: Path, model: str) -> dict:
    picks = scratch / "picks.csv"
    picks.write_text(shakepick_output("scan", "--model", model, "--format", "csv", recording)[0])
    flags = ["--stations", recording.with_name("stations.xml"), "--format", "jsonl", "--waveforms", recording]
    located = map(json.loads, shakepick_output("locate", picks, *flags)[0].splitlines())
    return max(located, key=lambda event: event["pick_count"])


def report(recording: Path, model: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        messages, cpu_s = replay(recording, Path(scratch), model)
        filed = from_file(recording, Path(scratch), model)
    last = max({fields["id"]: fields for _, fields in messages}.values(), key=lambda each: len(each["picks"]))
    first_s, first = next(each for each in messages if each[1]["id"] == last["id"] and each[1]["magnitude"])
    s_times_s = [parse_time(pick["time"]) / 1e9 for pick in last["picks"] if pick["phase"] == "S"]
    delays = (f"{first_s - time_s:+.1f} s" for time_s in (s_times_s[:NEAR_COUNT][-1], s_times_s[-1]))
    sizes = (
        f"{'>' * each['magnitude_is_lower_bound']}{each['magnitude']:.2f}" for each in (first, last, filed)
    )
    cost = " + ".join(f"{each:.2f}" for each in cpu_s)
    return ROW.format(recording.stem, last["magnitude_station_count"], *delays, *sizes, cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument(
        "events", nargs="*", help="the files' names without .mseed (default: the first three)"
    )
    parser.add_argument("--model", default=DEFAULT_MODEL)
    args = parser.parse_args()
    print(ROW.format(*COLUMNS))
    for name in args.events or [path.stem for path in sorted(args.folder.glob("*.mseed"))[:3]]:
        print(report(args.folder / f"{name}.mseed", args.model), flush=True)


if __name__ == "__main__":
    main()
