"""The program in the guide to a model of one's own makes a data set that keeps its labels."""

import re
import subprocess
import sys

import numpy as np
import obspy
import pytest

from shakepick.convert.datasets.reader import open_dataset
from support.shared import CHECKOUT


def test_the_guides_program_packs_the_guides_labels(tmp_path):
    guide = (CHECKOUT / "docs/guides/own-model.md").read_text(encoding="utf-8")
    labels, program = (re.search(f"```{kind}\n(.*?)```", guide, re.DOTALL)[1] for kind in ("csv", "python"))
    (tmp_path / "labels.csv").write_text(labels)
    stream = obspy.read()
    for late_s, trace in enumerate(stream):
        trace.stats.starttime = obspy.UTCDateTime("2024-03-01T12:00") + late_s
    for line, channels in zip(labels.splitlines()[1:], (stream, stream[:1], stream), strict=True):
        channels.write(tmp_path / line.split(",")[0], format="MSEED")

    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)

    dataset = open_dataset(tmp_path / "my-data")
    three, vertical, noise = dataset.traces
    assert three.arrivals == pytest.approx({"P": 1831, "S": 2180})
    assert vertical.arrivals == pytest.approx({"P": 2105})
    assert noise.is_noise
    np.testing.assert_allclose(dataset.waveform(three)[:, 2], stream[0].data[200:], rtol=1e-5, atol=1e-2)
