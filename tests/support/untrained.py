"""Networks with random weights that behave like trained ones, for tests of the conversion."""

import functools
from dataclasses import replace

import keras
import numpy as np

from shakepick.convert.architectures import build_network, default_card
from shakepick.convert.export.calibration import load_calibration
from shakepick.convert.export.conversion import convert

# Every architecture and option, on windows that are quick to run.
VARIANTS = {
    "onset-net": ("onset-net", {"filters": 16}),
    "performer": ("performer", {}),
    "spec-cnn": ("spec-cnn", {}),
    "gpd": ("gpd", {}),
    "epick": ("epick", {"window_samples": 1024}),
    "plain-u-net": ("epick", {"window_samples": 1024, "attention": False}),
    "four-phase-lstm": ("regional-lstm", {"window_samples": 1200, "phases": ["Pn", "Pg", "Sn", "Sg"]}),
    "distance-before": ("cnn-transformer", {"window_samples": 1000, "distance": "before"}),
    "distance-after": ("cnn-transformer", {"window_samples": 1000, "distance": "after"}),
}


def variant_card(variant):
    architecture, options = VARIANTS[variant]
    return default_card(architecture, **options)


@functools.cache
def small_calibration(variant):
    whole = load_calibration(variant_card(variant), [])
    return replace(whole, for_ranges=whole.for_ranges[:100], for_check=whole.for_check[:60])


def untrained(variant):
    """No branch is switched off by zeros, and batch norm has the statistics of real inputs."""
    keras.utils.set_random_seed(0)
    card, rng = variant_card(variant), np.random.default_rng(0)
    network = build_network(card)
    for variable in network.trainable_variables:
        if len(variable.shape) > 1 and not variable.numpy().any():
            variable.assign(rng.normal(0, 0.03, variable.shape))
    for layer in network.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
    network(small_calibration(variant).for_ranges[:32], training=True)
    return network, card


@functools.cache
def converted(variant):
    """The int8 model's content and card."""
    return convert(*untrained(variant), small_calibration(variant))
