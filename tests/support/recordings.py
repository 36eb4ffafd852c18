"""Synthetic recordings, and the files that hold them."""

import numpy as np
import obspy

MIDNIGHT = obspy.UTCDateTime(2024, 2, 29)
S_MINUS_P_S = 3.0


def shaking(duration_s, p_times_s=(), seed=0, rate_hz=100.0, size=3000.0):
    """Noise of 20 counts as [Z N E, sample], with a sharp local earthquake at each P time."""
    random = np.random.default_rng(seed)
    counts = random.normal(0, 20, (3, round(duration_s * rate_hz)))
    for p_time_s, p_size in zip(p_times_s, np.broadcast_to(size, len(p_times_s))):
        for delay_s, gains, hz in ((0, (1, 0.3, 0.3), 9), (S_MINUS_P_S, (0.8, 3, 3), 5)):
            first = round((p_time_s + delay_s) * rate_hz)
            after_s = np.arange(max(min(round(15 * rate_hz), counts.shape[1] - first), 0)) / rate_hz
            for row, gain in enumerate(gains):
                tones = random.uniform(0.5 * hz, 1.6 * hz, (8, 1))
                wave = np.sin(2 * np.pi * tones * after_s).sum(axis=0) / 3
                counts[row, first : first + len(after_s)] += p_size * gain * wave * np.exp(-after_s / 1.5)
    return counts.round().astype(np.int32)


def stream(counts, station="TEST", start=MIDNIGHT, channels=("EHZ", "EHN", "EHE"), rate_hz=100.0):
    header = {"network": "AM", "station": station, "starttime": start, "sampling_rate": rate_hz}
    return obspy.Stream(
        [obspy.Trace(row.copy(), {**header, "channel": channel}) for row, channel in zip(counts, channels)]
    )


def write(traces, path, file_format="MSEED", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    traces.write(str(path), file_format, **options)
    return path


def write_sds(traces, root):
    """One file for each channel and day."""
    for trace in traces:
        stats = trace.stats
        day = obspy.UTCDateTime(stats.starttime.date)
        while day <= stats.endtime:
            folder = root / str(day.year) / stats.network / stats.station / f"{stats.channel}.D"
            part = trace.slice(day, day + 86400 - stats.delta / 2, nearest_sample=False)
            write(part, folder / f"{trace.id}.D.{day.year}.{day.julday:03d}")
            day += 86400
    return root
