"""A flat Earth of uniform layers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

_GRADIENT_STEP = 0.01  # the change of velocity, as a fraction, between the layers that stand for a gradient


@dataclass(frozen=True)
class Layer:
    top_km: float  # below sea level
    vp_km_s: float
    vs_km_s: float


# From the top down. The first layer reaches up to any station, and the last has no floor.
VelocityModel = Sequence[Layer]

IASP91_CRUST = (Layer(0.0, 5.8, 3.36), Layer(20.0, 6.5, 3.75), Layer(35.0, 8.04, 4.47))


def layers_from_nodes(nodes: Sequence[Layer]) -> VelocityModel:
    """Thin layers that follow velocities which change linearly from each node to the next."""
    layers = [Layer(nodes[0].top_km - 1.0, nodes[0].vp_km_s, nodes[0].vs_km_s)]
    for upper, lower in itertools.pairwise(nodes):
        if lower.top_km == upper.top_km:
            continue
        count = max(1, math.ceil(abs(math.log(lower.vp_km_s / upper.vp_km_s)) / _GRADIENT_STEP))
        for index in range(count):
            middle = (index + 0.5) / count
            layers.append(
                Layer(
                    upper.top_km + (lower.top_km - upper.top_km) * index / count,
                    upper.vp_km_s + (lower.vp_km_s - upper.vp_km_s) * middle,
                    upper.vs_km_s + (lower.vs_km_s - upper.vs_km_s) * middle,
                )
            )
    return (*layers, nodes[-1])
