"""Small labelled data sets in the formats that `train` and `evaluate` read."""

import csv

import h5py
import numpy as np

from support.recordings import S_MINUS_P_S, shaking


def write_seisbench(folder, rows, arrays, chunk="", **data_format):
    folder.mkdir(exist_ok=True)
    with (folder / f"metadata{chunk}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
    with h5py.File(folder / f"waveforms{chunk}.hdf5", "w") as file:
        for name, array in arrays.items():
            file[f"data/{name}"] = array
        for key, value in {"sampling_rate": 100, **data_format}.items():
            if value is not None:
                file[f"data_format/{key}"] = value
    return folder


def write_earthquakes_and_noise(folder, earthquakes=12, noise=4):
    """All in the dev split, 30 s long, with P at 15 s."""
    rows, arrays = [], {}
    for number in range(earthquakes + noise):
        row = {"trace_name": f"t{number}", "split": "dev", "trace_category": "noise"}
        if number < earthquakes:
            arrivals = {"trace_p_arrival_sample": 1500, "trace_s_arrival_sample": 1500 + 100 * S_MINUS_P_S}
            row.update(arrivals, trace_category="earthquake")
        rows.append(row)
        arrays[row["trace_name"]] = shaking(30, [15] * (number < earthquakes), seed=number)
    return write_seisbench(folder, rows, arrays)


def write_windows(path, windows, labels):
    with h5py.File(path, "w") as file:
        file["X"], file["Y"] = np.asarray(windows), np.asarray(labels)
    return path
