"""regional-lstm learns Pn, Pg, Sn and Sg where a data set labels them."""

import numpy as np

from shakepick.cli.main import main
from shakepick.models.loader import load_model
from support.labelled_data import write_seisbench
from support.picking import Picked, chunks, seconds

MOHO_KM, SOURCE_KM = 30.0, 8.0
SPEEDS_KM_S = {"P": (6.0, 8.0), "S": (3.5, 4.6)}  # in the crust and under it
# Head waves are weak and low in pitch; S is strongest on the horizontals. Gains are Z, N, E.
LOOKS = {
    "Pn": (4, (10, 4, 4)),
    "Pg": (11, (50, 20, 20)),
    "Sn": (2.5, (20, 70, 70)),
    "Sg": (6, (80, 250, 250)),
}


def two_layer_times_s(distance_km):
    times_s = {}
    for phase, (crust, mantle) in SPEEDS_KM_S.items():
        times_s[f"{phase}n"] = distance_km / mantle + (2 * MOHO_KM - SOURCE_KM) * np.sqrt(
            crust**-2 - mantle**-2
        )
        times_s[f"{phase}g"] = np.hypot(distance_km, SOURCE_KM) / crust
    return {name: time_s - times_s["Pn"] + 12 for name, time_s in times_s.items()}


def recording(random):
    times_s, counts = two_layer_times_s(random.uniform(210, 260)), random.normal(size=(3, 6500))
    for name, time_s in times_s.items():
        (frequency_hz, gains), first = LOOKS[name], round(100 * time_s)
        after_s = np.arange(counts.shape[1] - first) / 100
        tones = random.uniform(0.7 * frequency_hz, 1.3 * frequency_hz, (3, 5, 1))
        waves = np.sin(2 * np.pi * tones * after_s).mean(axis=1) * np.exp(-after_s / 2)
        counts[:, first:] += np.array(gains)[:, None] * waves
    return times_s, counts


def test_four_phases_of_a_two_layer_crust(tmp_path):
    random, rows, arrays = np.random.default_rng(0), [], {}
    for number in range(40):
        times_s, arrays[f"t{number}"] = recording(random)
        columns = {f"trace_{name}_arrival_sample": round(100 * time_s) for name, time_s in times_s.items()}
        rows.append({"trace_name": f"t{number}", "split": "train", **columns})
    data = write_seisbench(tmp_path / "crust", rows, arrays)
    weights, converted = str(tmp_path / "crust.h5"), str(tmp_path / "crust.tflite")
    flags = ["--model", "regional-lstm", "--steps", "160", "--batch-size", "8", "--crop-s", "60"]
    assert main(["train", str(data), "--out", weights, *flags]) == 0
    assert main(["convert", weights, "--out", converted]) == 0
    assert load_model(converted).card.classes == ["Pn", "Pg", "Sn", "Sg"]

    found = dict.fromkeys(LOOKS, 0)
    for _ in range(6):
        times_s, counts = recording(random)
        for pick in Picked(chunks(counts, 10**6), converted, thresholds={"P": 0.3, "S": 0.3}).picks:
            assert pick.phase == pick.branch[0]
            found[pick.branch] += abs(seconds(pick) - times_s[pick.branch]) < 0.5
    assert min(found.values()) >= 4, found
