"""Onsets to the sample, as the point that best splits a waveform into two stationary parts."""

from __future__ import annotations

import numpy as np

from .spectrogram import sliding

_AR_ORDER = 4
_SHORTEST_PART = 6
SHORTEST_WAVEFORM = 4 * (_SHORTEST_PART + _AR_ORDER)


def _best_split(power_before: np.ndarray, power_after: np.ndarray, first: int, stop: int) -> int | None:
    """The minimum of Akaike's criterion within `first:stop`, among the splits where the power rises."""
    count = len(power_before)
    splits = np.arange(max(first, _SHORTEST_PART), min(stop, count - _SHORTEST_PART))
    before = np.cumsum(power_before)[splits - 1] / splits + 1e-40
    after = np.cumsum(power_after[::-1])[::-1][splits] / (count - splits) + 1e-40
    rises = after > before
    if not rises.any():
        return None
    criterion = splits * np.log(before) + (count - splits) * np.log(after)
    return int(splits[rises][criterion[rises].argmin()])


def variance_onset(rows: np.ndarray, first: int, stop: int) -> int | None:
    """Maeda's onset of [component, sample], sought within `first:stop`."""
    power = np.square(rows, dtype=np.float64).sum(axis=0)
    return _best_split(power, power, first, stop)


def _prediction_power(rows: np.ndarray, fit: slice) -> np.ndarray:
    """The squared error, at every sample, of an autoregressive model fitted to one part."""
    lagged = sliding(np.pad(rows.astype(np.float64), ((0, 0), (_AR_ORDER, 0)), mode="reflect"), _AR_ORDER + 1)
    known = lagged[fit].reshape(-1, _AR_ORDER + 1)
    coefficients = np.linalg.lstsq(known[:, :-1], known[:, -1], rcond=1e-3)[0]
    return np.square(lagged[..., -1] - lagged[..., :-1] @ coefficients).sum(axis=1)


def autoregressive_onset(rows: np.ndarray) -> int | None:
    """The AR-AIC onset: one model describes what precedes a rough onset, and another what follows."""
    count = rows.shape[1]
    rough = variance_onset(rows, 0, count) if count >= SHORTEST_WAVEFORM else None
    if rough is None:
        return None
    rough = min(max(rough, SHORTEST_WAVEFORM // 2), count - SHORTEST_WAVEFORM // 2)
    noise, signal = (
        _prediction_power(rows, slice(0, rough * 3 // 4)),
        _prediction_power(rows, slice(rough, count)),
    )
    return _best_split(noise, signal, 0, count)
