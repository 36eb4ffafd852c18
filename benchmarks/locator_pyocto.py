"""The locator and PyOcto side by side, on one network's picks and one thread. Needs `pip install pyocto`.

FOLDER has stations.csv, picks.csv, events.csv and a velocity.csv, whose first layer both take for the whole
Earth. PyOcto only associates and roughly locates. Reading the files and importing are left out of both times.
"""

import argparse
import os
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
import pyocto
from locator_networks import pair_up, read_rows, times_and_places, way_to

from shakepick.central.batch import locate_picks
from shakepick.central.catalogue import database, events
from shakepick.central.inputs.picks import read_picks
from shakepick.central.inputs.stations import read_stations
from shakepick.central.inputs.velocity import read_velocity
from shakepick.central.locating.network import Network
from shakepick.central.locating.settings import Settings, scales_for
from shakepick.central.station import station_id

TIGHT_BOX_KM = 20.0, 30.0  # the margin and the depth


def with_shakepick(picks, stations, layer):
    catalogue = locate_picks(picks, stations, [layer], Settings())
    origins = events.latest_origins(catalogue, *database.ALL_TIME_NS, events.count(catalogue)).values()
    return [(each.time_ns / 1e9, each.latitude, each.longitude) for each in origins]


def with_pyocto(picks, stations, layer, min_picks, margin_km, floor_km):
    """With its default cells and tolerances."""
    network = Network(stations)
    east_km, north_km, depth_km = network.stations_km.T
    associator = pyocto.OctoAssociator(
        xlim=(east_km.min() - margin_km, east_km.max() + margin_km),
        ylim=(north_km.min() - margin_km, north_km.max() + margin_km),
        zlim=(0.0, floor_km),
        velocity_model=pyocto.VelocityModel0D(layer.vp_km_s, layer.vs_km_s, tolerance=1.0),
        time_before=2 * (network.radius_km + margin_km) / layer.vs_km_s,
        n_picks=min_picks,
        n_p_picks=3,
        n_s_picks=min(3, min_picks - 3),
        n_p_and_s_picks=min(3, min_picks // 3),
        n_threads=1,
    )
    rows = [(station_id(pick), pick.phase, pick.time_ns / 1e9) for pick in picks]
    found, _ = associator.associate(
        pd.DataFrame(rows, columns=["station", "phase", "time"]),
        pd.DataFrame({"id": [each.id for each in stations], "x": east_km, "y": north_km, "z": depth_km}),
    )
    return [(each.time, *network.geographic(each.x, each.y)) for each in found.itertuples()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--min-picks", type=int, nargs="*", default=[10, 6], help="PyOcto's (default: 10, its own, and 6)"
    )
    args = parser.parse_args()
    folder = args.folder
    inputs = (
        read_picks(folder / "picks.csv"),
        read_stations(folder / "stations.csv"),
        read_velocity(folder / "velocity.csv")[0],
    )
    truth = times_and_places(read_rows((folder / "events.csv").read_text()))
    runs = [("shakepick", with_shakepick, ())]
    scales = scales_for(Network(inputs[1]), Settings())
    for box, sizes_km in (("same", (scales.margin_km, scales.max_depth_km)), ("tight", TIGHT_BOX_KM)):
        runs += [(f"PyOcto, {n} picks, {box} box", with_pyocto, (n, *sizes_km)) for n in args.min_picks]
    for name, locate, settings in runs:
        before_s = time.process_time()
        located = np.array(locate(*inputs, *settings))
        cpu_s = time.process_time() - before_s
        paired, _ = pair_up(truth, located)
        median_km = np.median([way_to(truth[true], located[ours])[1] for true, ours in paired.items()])
        print(
            f"{name:<30}{len(paired) / len(truth):.1%} found, at {median_km:.2f} km; "
            f"{len(located)} events; {cpu_s:.1f} s of CPU",
            flush=True,
        )


if __name__ == "__main__":
    main()
