"""Runs on ARM: each MODEL.tflite on its MODEL.inputs.npy, giving MODEL.logits.npy."""

import platform
import sys
from pathlib import Path

import numpy as np

from shakepick.models.loader import load_model
from shakepick.models.runtime import load_runtime

if __name__ == "__main__":
    print(platform.machine(), load_runtime().name, load_runtime().version, flush=True)
    for path in map(Path, sys.argv[1:]):
        model, batches = load_model(path), np.load(path.with_suffix(".inputs.npy"))
        np.save(path.with_suffix(".logits.npy"), [model.logits(batch) for batch in batches])
