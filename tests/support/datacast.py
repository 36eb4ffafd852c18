"""Datagrams as a Shake writes them."""

import numpy as np

from support.recordings import MIDNIGHT, shaking

START_S = int(MIDNIGHT.timestamp)
OFFSET_COUNTS = 16_000


def datagrams(counts, start_s=START_S, channels=("EHZ", "EHN", "EHE"), rate_hz=100, size=25):
    return [
        b"{'%s', %.3f, %s}"
        % (channel.encode(), start_s + first / rate_hz, str(row[first : first + size])[1:-1].encode())
        for rows in [np.asarray(counts).tolist()]
        for first in range(0, len(rows[0]), size)
        for channel, row in zip(channels, rows)
    ]


def earthquake_datagrams(start_s=START_S, p_times_s=(20,), duration_s=40, seed=0, channels=("EHZ",)):
    return datagrams(shaking(duration_s, p_times_s, seed) + OFFSET_COUNTS, start_s, channels)
