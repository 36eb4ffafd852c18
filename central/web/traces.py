"""Samples made ready to draw: filtered, and thinned to a few for each pixel without losing a peak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...firmware_bridge.chunk import NS_PER_S, Chunk

COMPONENTS = {"Z": "Z3", "N": "N1", "E": "E2"}  # and the last letters of their channels' codes
_INSTRUMENTS = "HLPNG"  # seismometers, then geophones, then accelerometers
_CORNERS = 2
_HIGHEST_SHARE_OF_RATE = 0.45
_OFFSET_FROM_S = 5.0


@dataclass(frozen=True)
class Lens:
    """How to look at samples."""

    component: str = "Z"
    low_hz: float | None = None
    high_hz: float | None = None
    columns: int = 1000  # across the span


def trace(runs: Sequence[Chunk], span_ns: tuple[int, int], zero_ns: int, lens: Lens) -> dict[str, Any] | None:
    """The best of a station's channels for the component, with times in seconds after `zero_ns`.

    `runs` should reach back beyond the span, so that the filter has settled.
    """
    shown = [run for run in runs if run.end_ns > span_ns[0] and _is_component(run.channel, lens.component)]
    if not shown:
        return None
    codes = min(((run.location, run.channel) for run in shown), key=_rank)
    column_s = (span_ns[1] - span_ns[0]) / NS_PER_S / lens.columns
    segments, peak_counts = [], 0.0
    for run in (run for run in shown if (run.location, run.channel) == codes):
        first, stop = run.samples_before(span_ns[0]), run.samples_before(span_ns[1])
        if first < stop:
            samples = _filtered(run, lens)[first:stop]
            peak_counts = max(peak_counts, float(np.abs(samples).max()))
            segments.append(
                ((run.time_ns(first) - zero_ns) / NS_PER_S, *_thinned(samples, run.rate_hz, column_s))
            )
    if not segments:
        return None
    scale = 1000 / (peak_counts or 1.0)
    return {
        "location": codes[0],
        "channel": codes[1],
        "peak_counts": float(f"{peak_counts:.4g}"),
        "segments": [
            {
                "start_s": round(start_s, 4),
                "step_s": step_s,
                "permille": (values * scale).round().astype(int).tolist(),
            }
            for start_s, step_s, values in segments
        ],
    }


def _is_component(channel: str, component: str) -> bool:
    return channel[-1:].upper() in tuple(COMPONENTS[component])


def _rank(codes: tuple[str, str]) -> tuple[int, tuple[str, str]]:
    instrument = codes[1][1:2].upper()
    return next((at for at, each in enumerate(_INSTRUMENTS) if each == instrument), len(_INSTRUMENTS)), codes


def _filtered(run: Chunk, lens: Lens) -> np.ndarray:
    """Forwards only, so that no ringing comes before an onset."""
    from scipy.signal import sosfilt  # slow to import

    samples = run.counts - np.median(run.counts[: math.ceil(_OFFSET_FROM_S * run.rate_hz)])
    for kind, corner_hz in (("highpass", lens.low_hz), ("lowpass", lens.high_hz)):
        if corner_hz and corner_hz < _HIGHEST_SHARE_OF_RATE * run.rate_hz:
            samples = sosfilt(_sections(kind, corner_hz, run.rate_hz), samples)
    return samples


@lru_cache(maxsize=64)
def _sections(kind: str, corner_hz: float, rate_hz: float) -> np.ndarray:
    from scipy.signal import butter

    return butter(_CORNERS, corner_hz, kind, fs=rate_hz, output="sos")


def _thinned(samples: np.ndarray, rate_hz: float, column_s: float) -> tuple[float, np.ndarray]:
    """The step, and each column's lowest and highest sample in the order in which they came."""
    size = math.ceil(column_s * rate_hz)
    if size <= 2:
        return 1 / rate_hz, samples
    columns = np.pad(samples, (0, -len(samples) % size), "edge").reshape(-1, size)
    extremes = np.sort(np.column_stack((columns.argmin(axis=1), columns.argmax(axis=1))))
    return size / rate_hz / 2, np.take_along_axis(columns, extremes, axis=1).ravel()
