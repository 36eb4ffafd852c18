"""Dating samples from the host's clock, with simulated arrival times."""

import numpy as np
import pytest

from shakepick.firmware_bridge.chunk import NS_PER_S
from shakepick.firmware_bridge.digitizers.frame import Frame, Timebase
from shakepick.firmware_bridge.digitizers.timeline import Timeline
from support.picking import START_NS, Picked, seconds
from support.recordings import shaking


def dated(taken_s, counts=None, lost=(), stall_s=(0, 0), offset_ns=lambda _: START_NS, ticks_ns=None):
    """The chunks of samples that arrive 1 ms late or more. Unless given, each sample is its own number."""
    arrivals_s = taken_s + 0.001 + np.random.default_rng(0).exponential(0.008, len(taken_s))
    arrivals_s[(stall_s[0] < arrivals_s) & (arrivals_s < stall_s[1])] = stall_s[1]
    arrivals_s = np.maximum.accumulate(arrivals_s)
    timeline, chunks = Timeline("AM", "TEST", "00", 0), []
    for tick, number in enumerate(np.delete(np.arange(len(taken_s)), list(lost)).tolist()):
        timing = (
            (Timebase.SAMPLES, tick, 1) if ticks_ns is None else (Timebase.UPTIME_NS, ticks_ns[tick], 2e7)
        )
        frame = Frame({"EHZ": [number if counts is None else counts[number]]}, *timing, 0)
        chunks += timeline.add([frame], arrivals_s[number], offset_ns(arrivals_s[number]))
    return chunks + timeline.flush(offset_ns(arrivals_s[-1]))


def errors_s(chunks, taken_s):
    return np.array([seconds(chunk) - taken_s[chunk.counts[0]] for chunk in chunks])


@pytest.mark.parametrize("rate_hz", [6.0, 18.78, 20.032, 79.719, 102.0])
def test_the_true_rate_is_fitted_and_chunks_follow_on(rate_hz):
    taken_s = np.arange(0, 200, 1 / rate_hz)
    chunks = dated(taken_s)
    assert np.concatenate([chunk.counts for chunk in chunks]).tolist() == list(range(len(taken_s)))
    assert abs(errors_s(chunks, taken_s)).max() < 0.01
    assert chunks[-1].rate_hz == pytest.approx(rate_hz, rel=1e-4)
    assert max(abs(after.start_ns - before.end_ns) for before, after in zip(chunks, chunks[1:])) < 1000


def test_a_rate_that_wanders_with_temperature_is_followed():
    taken_s = np.cumsum(np.linspace(1, 1.0002, 12_000) / 20)
    assert abs(errors_s(dated(taken_s), taken_s)).max() < 0.01


def test_a_host_that_stalls_does_not_shift_the_samples():
    taken_s = np.arange(0, 60, 0.02)
    chunks = dated(taken_s, stall_s=(30, 35))
    assert sum(len(chunk.counts) for chunk in chunks) == len(taken_s)
    assert abs(errors_s(chunks, taken_s)).max() < 0.01


@pytest.mark.parametrize("lost_samples", [2, 8, 200])
def test_times_are_right_again_after_lost_samples(lost_samples):
    taken_s = np.arange(0, 120, 0.02)
    chunks = dated(taken_s, lost=range(2000, 2000 + lost_samples))
    assert abs(errors_s(chunks[-40:], taken_s)).max() < 0.02


def test_a_step_of_the_hosts_clock_moves_the_times_and_keeps_the_rate():
    taken_s = np.arange(0, 60, 0.02)
    chunks = dated(taken_s, offset_ns=lambda now_s: START_NS + (259_200 * NS_PER_S if now_s > 30 else 0))
    assert set(errors_s(chunks, taken_s).round(1)) == {0, 259_200}
    assert chunks[-1].rate_hz == pytest.approx(50, rel=1e-3)


def test_a_devices_counter_is_mapped_to_utc_also_after_it_restarts():
    taken_s = np.arange(3000) * 0.02 * (1 + 20e-6)
    chunks = dated(taken_s, ticks_ns=[20_000_000 * (tick % 1500) for tick in range(3000)])
    assert sum(len(chunk.counts) for chunk in chunks) == 3000
    assert abs(errors_s(chunks, taken_s)).max() < 0.01


@pytest.mark.parametrize("rate_hz", [79.719, 102.0])
def test_an_earthquake_is_picked_at_its_true_time(rate_hz):
    counts = shaking(60, [40], rate_hz=rate_hz)[0].tolist()
    picked = Picked(dated(np.arange(len(counts)) / rate_hz, counts), "sta-lta")
    assert picked.times_s("P") == pytest.approx([40], abs=0.05)
    assert not picked.told("gap")
