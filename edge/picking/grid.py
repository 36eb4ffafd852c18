"""The picker's time base: sample number k lies at Unix time k / 100 s."""

RATE_HZ = 100
SAMPLE_NS = 10_000_000
# Rows of every aligned waveform.
NORTH, EAST, VERTICAL = 0, 1, 2


def samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)


def round_up(index: int, step: int) -> int:
    return -(-index // step) * step


def nearest_index(time_ns: int) -> int:
    return (time_ns + SAMPLE_NS // 2) // SAMPLE_NS
