"""Seven days of a lossy Shake through `shakepick run`, as fast as it takes them: memory, log and picks.

Of the datagrams, 2% are lost, and 0.2% each are swapped, repeated and cut off. Each hour has two
earthquakes and a gap of 1-10 s. The clock steps back 2 s each day, and the broker is down for the
third day.
"""

import argparse
import random
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from shakepick.models.loader import DEFAULT_MODEL
from support.datacast import OFFSET_COUNTS, START_S, datagrams
from support.mosquitto import Mosquitto
from support.picking import add_earthquake, noise
from support.station import StationProcess, Subscriber, p_times_s

P_TIMES_S = (900, 2700)
OUTAGE_HOURS = range(48, 72)
BURST_DATAGRAMS = 120  # fits the default socket buffer
MEMORY_LIMIT_MB, GROWTH_LIMIT_MB, LOG_LIMIT_BYTES = 60, 1, 100_000


def one_hour(channels: list[str]) -> list[list[bytes]]:
    """Each datagram's channel, time within the hour, and samples."""
    counts = noise(3600)
    for p_s in P_TIMES_S:
        add_earthquake(counts, p_s)
    return [each.split(b", ", 2) for each in datagrams((5 * counts).astype(int) + OFFSET_COUNTS, 0, channels)]


def hour_start_s(hour: int) -> int:
    return START_S + 3600 * hour - 2 * (hour // 24)


def damaged(parts: list[list[bytes]], start_s: int, dice: random.Random) -> Iterator[bytes]:
    gap_s = dice.uniform(1000, 2600)
    gap_end_s = gap_s + dice.uniform(1, 10)
    overtaken: list[bytes] = []
    for channel, time_text, samples in parts:
        time_s, luck = float(time_text), dice.random()
        if luck < 0.02 or gap_s <= time_s < gap_end_s:
            continue
        payload = b"%s, %.3f, %s" % (channel, start_s + time_s, samples)
        if luck < 0.022:
            overtaken.append(payload)
            continue
        yield payload[:50] if luck < 0.024 else payload
        if luck > 0.998:
            yield payload
        if overtaken and overtaken[0].startswith(channel):
            yield overtaken.pop(0)


def send_paced(payloads: Iterator[bytes], station: StationProcess, shake: socket.socket) -> None:
    """In bursts, each once the station has gone back to sleep."""
    state = Path(f"/proc/{station.process.pid}/stat")
    for count, payload in enumerate(payloads, 1):
        shake.sendto(payload, ("127.0.0.1", station.port))
        while count % BURST_DATAGRAMS == 0 and state.read_text().rpartition(")")[2].split()[0] != "S":
            if station.process.poll() is not None:
                sys.exit(f"the station has exited:\n{station.log}")
            time.sleep(0.005)


def soak(folder: Path, model: str, channels: list[str], hours: int) -> bool:
    parts, dice, memory_mb = one_hour(channels), random.Random(0), []
    keeps_sessions = f"allow_anonymous true\npersistence true\npersistence_location {folder}/"
    with (
        Mosquitto(folder, keeps_sessions) as broker,
        Subscriber(broker.port, "soak") as subscriber,
        StationProcess(folder, broker.url, model=model) as station,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as shake,
    ):
        print("  day  resident MB  log bytes  picks heard  CPU s", flush=True)
        for hour in range(hours):
            if hour == OUTAGE_HOURS.start:
                broker.stop()
            send_paced(damaged(parts, hour_start_s(hour), dice), station, shake)
            if hour in OUTAGE_HOURS and hour + 1 in (OUTAGE_HOURS.stop, hours):
                broker.start()
            if (hour + 1) % 24 == 0 or hour + 1 == hours:
                memory_mb.append(station.memory_mb("VmRSS"))
                figures = (memory_mb[-1], len(station.log), len(subscriber.picks), station.cpu_s())
                print("{:5.1f}{:13.1f}{:11}{:13}{:7.0f}".format((hour + 1) / 24, *figures), flush=True)
        peak_mb = station.memory_mb()
        station.stop()
        status = subscriber.wait_until_offline()
    picked_s = p_times_s(subscriber.picks, 0)
    onsets_s = [hour_start_s(hour) + p_s for hour in range(hours) for p_s in P_TIMES_S]
    found = sum(any(abs(time_s - onset_s) < 0.5 for time_s in picked_s) for onset_s in onsets_s)
    growth_mb = memory_mb[-1] - memory_mb[0]
    print(f"peak {peak_mb:.1f} MB, {growth_mb:+.1f} MB since the first day")
    print(f"log: {len(station.log.splitlines())} lines, {len(station.log)} bytes")
    print(f"P picked for {found} of {len(onsets_s)} earthquakes; {len(picked_s) - found} other P picks")
    print(f"last status: packet loss {status['packet_loss']:.1%}, spool depth {status['spool_depth']}")
    return peak_mb < MEMORY_LIMIT_MB and growth_mb < GROWTH_LIMIT_MB and len(station.log) < LOG_LIMIT_BYTES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=DEFAULT_MODEL)
    parser.add_argument("--channels", default="EHZ", help="EHZ,EHN,EHE for an RS3D")
    parser.add_argument("--days", type=float, default=7)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        is_met = soak(Path(scratch), args.model, args.channels.split(","), max(round(24 * args.days), 1))
    sys.exit(0 if is_met else 1)
