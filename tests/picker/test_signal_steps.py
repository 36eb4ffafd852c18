"""The picker's own filters, resampler and spectrogram, against SciPy and exact answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from shakepick.edge.picking.features import classifier_inputs
from shakepick.edge.picking.filters import LinearFilter, RunningMean, butterworth
from shakepick.edge.picking.onset import autoregressive_onset, variance_onset
from shakepick.edge.picking.resampler import Resampler
from support.picking import START_NS, chunks, model, noise


@pytest.mark.parametrize(("low_hz", "high_hz"), [(1.0, None), (2.0, None), (3.0, 20.0)])
@given(cuts=st.lists(st.integers(0, 3000), max_size=8))
def test_the_filter_is_butterworth_across_any_cuts(low_hz, high_hz, cuts):
    values = noise(30)[0]
    band = ([low_hz, high_hz], "bandpass") if high_hz else (low_hz, "highpass")
    expected = signal.sosfilt(signal.butter(4, *band, fs=100, output="sos"), values)
    ours = LinearFilter(butterworth(low_hz, high_hz))
    found = np.concatenate([ours(part) for part in np.split(values, sorted(cuts))])
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_running_mean_is_unbiased_from_the_start():
    assert RunningMean(100)(np.full(50, 7.0)) == pytest.approx(7)


def resampled_sine(rate_hz, frequency_hz):
    start_ns = START_NS + 3_700_000
    values = np.sin(2 * np.pi * frequency_hz * np.arange(round(60 * rate_hz)) / rate_hz).astype(np.float32)
    fed = chunks([values], 37, rate_hz=rate_hz, start_ns=start_ns)
    resampler, parts = Resampler(fed[0]), []
    first_ns = resampler.next_index * 10**7 + resampler.shift_ns
    for chunk in fed:
        resampler.announce(chunk)
        parts.append(resampler(chunk.counts))
    found = np.concatenate(parts)
    times_s = (first_ns - start_ns) / 1e9 + np.arange(len(found)) / 100
    return found[100:], np.sin(2 * np.pi * frequency_hz * times_s[100:])


@given(rate_hz=st.sampled_from([18.78, 20.032, 50.0, 100.0, 128.0, 250.0]) | st.floats(15, 500))
def test_resampling_shifts_nothing(rate_hz):
    found, expected = resampled_sine(rate_hz, 4.0)
    assert len(found) > 5800
    assert np.abs(found - expected).max() < 0.005


def test_resampling_does_not_alias():
    assert np.abs(resampled_sine(250.0, 80.0)[0]).max() < 0.01


def test_shared_frames_give_each_window_its_own_spectrogram():
    waveform = (noise(12) * np.linspace(1, 50, 1200)).astype(np.float32)
    starts = np.array([0, 4, 16, 20, 333, 800])
    for start, found in zip(starts, classifier_inputs(model("performer").card, waveform, starts)):
        window = waveform[:, start : start + 400] / np.abs(waveform[:, start : start + 400]).max()
        frames = np.stack([window[:, at : at + 64] for at in range(0, 337, 16)])
        magnitudes = np.abs(np.fft.rfft(frames * signal.get_window("hann", 64))).transpose(0, 2, 1)
        assert np.abs(found - 10 * np.log10(np.maximum(magnitudes, 1e-5)) / 50).max() < 2e-3


@given(onset=st.integers(60, 180), seed=st.integers(0, 1000))
def test_onsets_are_found_to_the_sample(onset, seed):
    rows = noise(2.4, seed) * np.where(np.arange(240) < onset, 1, 30)
    assert abs(variance_onset(rows, 0, 240) - onset) <= 1
    assert abs(autoregressive_onset(rows) - onset) <= 1
