"""The streaming graph that carries its past gives exactly the logits of the one that recomputes it."""

import functools
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from shakepick.convert.export.float_graph import float_graph
from shakepick.convert.export.graph import read_graph, write_graph
from shakepick.convert.export.quantize import quantize
from shakepick.convert.export.ranges import measure_ranges
from shakepick.convert.export.stateful import remembered_steps, with_state
from shakepick.convert.weights import load_weights
from shakepick.models.loader import Model

FRAMES = np.random.default_rng(0).normal(size=(4000, 16)).astype(np.float32)


@functools.cache
def windowed_and_stateful():
    network, card = load_weights("onset-net")
    graph = float_graph(network, card)
    quantized = quantize(graph, measure_ranges(graph, card, FRAMES[None, None, : card.input_shape[1]]))
    windowed = Model(replace(card, format_version=1), write_graph(quantized))
    return windowed, Model(card, write_graph(with_state(quantized)))


@settings(max_examples=8, deadline=None)
@given(cuts=st.sets(st.integers(1, 1999), max_size=12))
def test_streams_agree_however_they_are_cut_and_interleaved(cuts):
    windowed, stateful = windowed_and_stateful()
    streams, other = (windowed.stream(), stateful.stream()), stateful.stream()
    for piece in np.split(FRAMES, 2 * np.array(sorted(cuts), int)):
        other(-piece)
        np.testing.assert_array_equal(*(stream(piece) for stream in streams))


def test_a_whole_window_gives_the_same_logits():
    windowed, stateful = windowed_and_stateful()
    card, window = stateful.card, FRAMES[None, None]
    np.testing.assert_array_equal(stateful.logits(window), windowed.logits(window))
    assert remembered_steps(read_graph(stateful.content)) * card.step_frames == card.context_frames
