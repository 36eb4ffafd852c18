"""What cuttings cost: their bytes on recorded Shakes, the CPU of a packet, and a station's peak memory.

The recordings go through the default model and the cutter in packets of 25 samples. For the memory, a real
station gets an RS4D that clips every 40 s, and then datagrams faster than it can pick until its backlog is
full. `--python` names the interpreter of that station, like .venv-37/bin/python.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from shakepick.edge.cuttings.cutter import LINK_OVERHEAD_BYTES, Cutter
from shakepick.edge.picker import Picker
from shakepick.edge.waveform_message import decode_piece
from shakepick.firmware_bridge.recorded_source import read_station
from shakepick.models.loader import DEFAULT_MODEL, load_model
from support import recordings
from support.certificates import create_ca, issue
from support.datacast import datagrams
from support.mosquitto import Mosquitto
from support.shared import SHARED
from support.station import StationProcess

ROW = "{:<24}{:>8}{:>9}{:>10}{:>8}{:>8}{:>16}{:>16}{:>15}"


def measure_recording(path: Path) -> str:
    picker, cutter = Picker(load_model(DEFAULT_MODEL)), Cutter(20_000_000, True, print)
    chunks = list(read_station(str(path), None, print, chunk_s=1))
    packets = [each.part(first, first + 25) for each in chunks for first in range(0, len(each.counts), 25)]
    parcels, p_count, picking_s, cutting_s = [], 0, 0.0, 0.0
    for packet in sorted(packets, key=lambda each: each.start_ns):
        before_s = time.process_time()
        picks = picker.feed(packet)
        between_s = time.process_time()
        if cutter.feed(packet) or picks:
            parcels += cutter.cut(picks, picker.channel_keys)
        cutting_s += time.process_time() - between_s
        picking_s += between_s - before_s
        p_count += sum(pick.phase == "P" for pick in picks)
    parcels += cutter.cut(picker.flush(), picker.channel_keys)
    samples = sum(len(decode_piece(each.topic, each.payload).chunk.counts) for each in parcels)
    size = sum(len(each.payload) + LINK_OVERHEAD_BYTES for each in parcels)
    return ROW.format(
        path.name,
        f"{(chunks[-1].end_ns - chunks[0].start_ns) / 1e9:.0f}",
        p_count,
        f"{samples / 100:.0f}",
        f"{size / 1000:.1f}",
        f"{size / samples:.2f}" if samples else "-",
        *(f"{1e6 * each / len(packets):.1f}" for each in (cutting_s, picking_s)),
        len(parcels),
    )


def peak_mb(folder: Path, python: str, model: str, mb_per_day: str) -> float:
    counts = recordings.shaking(1200, range(20, 1200, 40), size=2e7)
    rows = [counts[0].clip(-(2**23), 2**23 - 1), *(counts // 100 + 20 * recordings.shaking(1200, seed=1))]
    payloads = datagrams(rows, channels=("EHZ", "ENZ", "ENN", "ENE"))
    ca = create_ca(folder)
    tls = "allow_anonymous true\ncertfile {}\nkeyfile {}".format(*issue(ca, "broker"))
    command = [python, "-m", "shakepick.cli"]
    flags = {"model": model, "ca_file": ca[0], "waveform_mb_per_day": mb_per_day}
    with (
        Mosquitto(folder, tls) as broker,
        StationProcess(folder, broker.url.replace("mqtt", "mqtts"), command, **flags) as station,
    ):
        station.send(payloads[:2400], per_s=1000)
        station.send(payloads[2400:], per_s=50_000)
        while station.report()["last_sample_age_s"] < 0.5:
            time.sleep(1)
        assert bool(station.report()["waveform_mb"]) == (mb_per_day != "0"), station.log
        return station.memory_mb()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--model", default=DEFAULT_MODEL, help="for the memory")
    parser.add_argument("--memory-only", action="store_true")
    args = parser.parse_args()
    if not args.memory_only:
        header = ("seconds", "P picks", "cut s", "kB", "B each", "us to cut", "us to pick", "pieces")
        print(ROW.format("recording", *header))
        for recording in sorted((SHARED / "data/shake").glob("rs*.mseed")):
            print(measure_recording(recording), flush=True)
    for budget in ("0", "20"):
        with tempfile.TemporaryDirectory() as scratch:
            memory_mb = peak_mb(Path(scratch), args.python, args.model, budget)
        print(f"waveform_mb_per_day = {budget}: {memory_mb:.1f} MB at the peak", flush=True)
