"""A station at real-time pace over Datacast: the time from P onset to subscriber, and its CPU share.

An RS3D is played with ObsPy's bundled earthquake every 30 s, at 0.1 to 3 times its recorded size and at
every offset within a packet. Each datagram leaves when its last sample is over. The CPU share is the whole
process's, after start-up.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from shakepick.models.loader import DEFAULT_MODEL
from support.datacast import OFFSET_COUNTS, datagrams
from support.mosquitto import Mosquitto
from support.picking import add_earthquake, noise
from support.station import StationProcess, Subscriber, p_times_s

EARTHQUAKE_EVERY_S = 30
PACKET_S = 0.25
ROW = "{:<14}{:>8}{:>16}{:>12}{:>13}{:>9}"


def measure(folder: Path, model: str, earthquakes: int) -> str:
    duration_s = EARTHQUAKE_EVERY_S * earthquakes + 15
    onsets_s = EARTHQUAKE_EVERY_S * np.arange(1, earthquakes + 1) + 0.07 * np.arange(earthquakes) % 1
    counts = noise(duration_s)
    for onset_s, gain in zip(onsets_s, np.geomspace(0.1, 3, earthquakes), strict=True):
        add_earthquake(counts, onset_s, gain)
    with (
        Mosquitto(folder) as broker,
        Subscriber(broker.port) as subscriber,
        StationProcess(folder, broker.url, model=model) as station,
    ):
        start_s = round(time.time()) + 2
        payloads = datagrams((5 * counts).astype(int) + OFFSET_COUNTS, start_s)
        start_up_cpu_s = station.cpu_s()
        for cycle in range(len(payloads) // 3):
            time.sleep(max(start_s + (cycle + 1) * PACKET_S - time.time(), 0))
            station.send(payloads[3 * cycle : 3 * cycle + 3])
        cpu_share, peak_mb = (station.cpu_s() - start_up_cpu_s) / duration_s, station.memory_mb()
    delays_s = [
        heard_s - start_s - onset_s
        for heard_s, topic, fields in subscriber.messages
        if topic.endswith("/pick")
        for picked_s in p_times_s([fields], start_s)
        for onset_s in onsets_s
        if abs(picked_s - onset_s) < 0.5
    ]
    delays = [f"{summary(delays_s):.2f}" if delays_s else "-" for summary in (statistics.median, max)]
    return ROW.format(model, f"{len(delays_s)}/{earthquakes}", *delays, f"{cpu_share:.2%}", f"{peak_mb:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[DEFAULT_MODEL, "performer"], metavar="MODEL")
    parser.add_argument("--earthquakes", type=int, default=9)
    args = parser.parse_args()
    print(ROW.format("model", "picked", "median delay s", "longest s", "of one core", "peak MB"), flush=True)
    for name in args.models:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(Path(scratch), name, args.earthquakes), flush=True)
