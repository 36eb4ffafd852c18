import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge.scanning.sketch import Sketch
from shakepick.firmware_bridge.chunk import NS_PER_S, Chunk
from shakepick.firmware_bridge.files.piece import Period


@given(minutes=st.integers(1, 30), share=st.floats(0, 0.999))
def test_a_peak_keeps_its_height_and_time_however_long_the_data(minutes, share):
    sketch = Sketch("AM.TEST")
    values = np.zeros(minutes * 6000)
    peak = int(share * len(values))
    values[peak] = 0.9
    for minute, part in enumerate(values.reshape(minutes, -1)):
        start_ns = minute * 60 * NS_PER_S
        sketch.add_chunk(Chunk("AM", "TEST", "", "EHZ", start_ns, 100, part))
        sketch.add_probabilities("P", start_ns, NS_PER_S // 100, part)
    (episode,) = sketch.episodes
    times_ns, line = episode.probabilities["P"].line()
    assert len(line) <= 24_000 and np.nanmax(line) == 0.9
    assert abs(times_ns[np.nanargmax(line)] / NS_PER_S - peak / 100) <= minutes * 60 / 4000


def test_only_the_period_is_kept():
    sketch = Sketch("AM.TEST", Period(10 * NS_PER_S, 20 * NS_PER_S))
    sketch.add_chunk(Chunk("AM", "TEST", "", "EHZ", 0, 100, np.arange(6000)))
    times_ns, _ = sketch.episodes[0].waveforms["", "EHZ"].line()
    assert np.round(times_ns[[0, -1]] / NS_PER_S, 1).tolist() == [10, 20]
