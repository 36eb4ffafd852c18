"""Writes days of three-channel miniSEED as a Shake would record them: noise, knocks and earthquakes.

python benchmarks/synthetic_days.py FOLDER DAYS
"""

import sys
from pathlib import Path

import numpy as np
import obspy
from scipy.signal import butter, sosfilt

RATE_HZ = 100
DAY_S = 86_400
EARTHQUAKES_PER_DAY = 48
KNOCKS_PER_DAY = 100
NOISE_COUNTS = 60
FIRST_DAY = obspy.UTCDateTime(2024, 1, 1)


def band_noise(random: np.random.Generator, sample_count: int, low_hz: float, high_hz: float) -> np.ndarray:
    sections = butter(2, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")
    noise = sosfilt(sections, random.standard_normal((3, sample_count)))
    return noise / noise.std()


def make_day() -> obspy.Stream:
    random = np.random.default_rng(0)
    length = DAY_S * RATE_HZ
    daytime = 1.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    counts = NOISE_COUNTS * daytime * band_noise(random, length, 1, 40)
    counts += 16_000 + 2 * NOISE_COUNTS * band_noise(random, length, 0.1, 0.5)

    # The earthquake is the real one that ObsPy ships, at many sizes.
    earthquake = np.array([trace.data for trace in obspy.read().filter("highpass", freq=1).taper(0.05)])
    earthquake /= np.abs(earthquake).max()
    for _ in range(EARTHQUAKES_PER_DAY):
        first = random.integers(length - earthquake.shape[1])
        counts[:, first : first + earthquake.shape[1]] += (
            NOISE_COUNTS * 10 ** random.uniform(1, 3) * earthquake
        )
    decay = np.exp(-np.arange(RATE_HZ) / 10)
    for _ in range(KNOCKS_PER_DAY):
        first = random.integers(length - RATE_HZ)
        knock = decay * band_noise(random, RATE_HZ, 15, 45)
        counts[:, first : first + RATE_HZ] += NOISE_COUNTS * random.uniform(3, 30) * knock

    header = {"network": "XX", "station": "BENCH", "sampling_rate": RATE_HZ, "starttime": FIRST_DAY}
    return obspy.Stream(
        obspy.Trace(row.astype(np.int32), {**header, "channel": f"EH{component}"})
        for component, row in zip("ZNE", counts, strict=True)
    )


def write_days(folder: Path, days: int) -> None:
    """Every day has the same samples. The first ten minutes also get a file of their own."""
    stream = make_day()
    stream.slice(endtime=FIRST_DAY + 600).write(str(folder / "minutes.mseed"), "MSEED")
    for day in range(days):
        for trace in stream:
            trace.stats.starttime = FIRST_DAY + day * DAY_S
        stream.write(str(folder / f"day{day:03d}.mseed"), "MSEED", encoding="STEIM2", reclen=512)


if __name__ == "__main__":
    write_days(Path(sys.argv[1]), int(sys.argv[2]))
