"""How often a model picks the P of large and of distant earthquakes.

A network's folder has stations.xml, miniSEED files and an events.csv with one earthquake. A station counts
if it has a P pick near iasp91's first arrival. --grown takes the clear earthquakes of a labelled data set's
dev split, and makes of each a rupture that grows for 4 s, over the trace's own noise.
"""

import argparse
import csv
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import obspy
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel
from scipy import signal

from shakepick.convert.datasets.reader import open_dataset
from shakepick.edge.picker import Picker
from shakepick.firmware_bridge.chunk import Chunk
from shakepick.models.loader import DEFAULT_MODEL, Model, load_model

PREDICTION_ERROR_S = 5.0
GROWTH_SAMPLES, GROWTH_POWERS = 400, (1.0, 2.0)
LEAST_SIGNAL_TO_NOISE = 10
EARLIEST_S, LATEST_S = -0.5, 1.5  # from the label, as the first tenths of a rupture lie under the noise
START_NS = 1_700_000_000 * 10**9


def stations_with_p(folder: Path, model: str) -> str:
    with (folder / "events.csv").open() as file:
        (event,) = csv.DictReader(file)
    files = sorted(folder.glob("*.mseed"))
    scan = [sys.executable, "-m", "shakepick.cli", "scan", "--format", "csv", "--model", model, *files]
    picks = list(
        csv.DictReader(subprocess.check_output(scan, text=True, stderr=subprocess.DEVNULL).splitlines())
    )
    recorded = {trace.stats.station for path in files for trace in obspy.read(path, headonly=True)}
    earth, found = TauPyModel("iasp91"), set()
    for station in (each for network in obspy.read_inventory(folder / "stations.xml") for each in network):
        epicentre = float(event["latitude"]), float(event["longitude"])
        degrees = locations2degrees(*epicentre, station.latitude, station.longitude)
        due = (
            obspy.UTCDateTime(event["time"])
            + earth.get_travel_times(float(event["depth_km"]), degrees, ["ttp"])[0].time
        )
        times = [pick["time"] for pick in picks if (pick["station"], pick["phase"]) == (station.code, "P")]
        if any(abs(obspy.UTCDateTime(time) - due) <= PREDICTION_ERROR_S for time in times):
            found.add(station.code)
    return f"{len(found)} of {len(recorded)} stations"


def grown_records(data: Path) -> Iterator[tuple[np.ndarray, int]]:
    """[N E Z, sample], and the sample of its P."""
    dataset, random = open_dataset(data), np.random.default_rng(0)
    traces = [info for info in dataset.traces if info.split == "dev" and info.arrivals.get("P", 0) > 500]
    highpass = signal.butter(2, 1.0, "highpass", fs=100, output="sos")
    for number in random.permutation(len(traces)):
        waveform, p = dataset.waveform(traces[number]).T, round(traces[number].arrivals["P"])
        waveform = signal.sosfilt(highpass, waveform - waveform[:, :1])
        if waveform[2, p : p + 100].std() < LEAST_SIGNAL_TO_NOISE * waveform[2, p - 300 : p - 20].std():
            continue
        growth = np.linspace(0, 1, GROWTH_SAMPLES) ** random.uniform(*GROWTH_POWERS)
        rupture = np.concatenate([growth, growth[::-1]]) * random.normal(size=2 * GROWTH_SAMPLES)
        shaking = signal.fftconvolve(waveform[:, p:], rupture[None], axes=1)[:, : waveform.shape[1] - p]
        record = np.pad(waveform[:, : p - 20], ((0, 0), (0, shaking.shape[1] + 20)), mode="reflect")
        record[:, p:] += shaking
        yield record, p


def has_p(model: Model, waveform: np.ndarray, components: str, p: int) -> bool:
    picker, picks = Picker(model), []
    for first in range(0, waveform.shape[1], 500):
        for component in components:
            counts = waveform["NEZ".index(component), first : first + 500]
            picks += picker.feed(
                Chunk("XX", "BIG", "", f"HH{component}", START_NS + first * 10**7, 100, counts)
            )
    offsets_s = [
        (pick.time_ns - START_NS) / 1e9 - p / 100 for pick in picks + picker.flush() if pick.phase == "P"
    ]
    return any(EARLIEST_S <= offset_s <= LATEST_S for offset_s in offsets_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--grown", type=Path, metavar="DATA")
    parser.add_argument("--records", type=int, default=200, help="how many to grow")
    parser.add_argument("--model", default=DEFAULT_MODEL)
    args = parser.parse_args()
    for folder in args.networks:
        print(f"{folder.name}: P at {stations_with_p(folder, args.model)}", flush=True)
    if args.grown:
        model, records = load_model(args.model), list(islice(grown_records(args.grown), args.records))
        for components in ("ZNE", "Z"):
            usable = [(each, p) for each, p in records if components == "Z" or each.any(axis=1).all()]
            share = np.mean([has_p(model, each, components, p) for each, p in usable])
            print(f"grown for 4 s, {components}: P on {share:.1%} of {len(usable)} records")


if __name__ == "__main__":
    main()
