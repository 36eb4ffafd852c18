"""What every format of velocity model shares: the checks, and the cut below the deepest earthquakes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..errors import CentralError
from ..locating.velocity import Layer, VelocityModel, layers_from_nodes

USUAL_VP_VS = 1.73
FLOOR_KM = 800.0
_SLOWEST_DEEP_KM_S = 7.5  # nothing below the floor is slower, so such a row has its depth in metres


def checked_layer(layer: Layer, above: Sequence[Layer], error: Callable[[str], CentralError]) -> Layer:
    depth_km, vp, vs = layer.top_km, layer.vp_km_s, layer.vs_km_s
    if above and depth_km < above[-1].top_km:
        raise error(f"the depth {depth_km:g} km lies above the line before: list layers from the top down")
    if not -10 <= depth_km <= (6400 if above and vp >= _SLOWEST_DEEP_KM_S else FLOOR_KM):
        raise error(f"the depth is {depth_km:g}, but must be from -10 to {FLOOR_KM:g} km")
    if not 0.1 <= vp <= 15:
        raise error(f"vp is {vp:g}, but must be from 0.1 to 15 km/s")
    if not (0 if depth_km > FLOOR_KM else 0.05) <= vs <= 10:  # the outer core is liquid
        raise error(f"vs is {vs:g}, but must be from 0.05 to 10 km/s")
    if vs >= vp:
        raise error(f"vs is {vs:g}, but must be below vp, {vp:g}: check the columns' order")
    return layer


def model_from_tops(tops: Sequence[Layer]) -> VelocityModel:
    return tuple(layer for layer in tops if layer.top_km <= FLOOR_KM)


def model_from_nodes(nodes: Sequence[Layer]) -> VelocityModel:
    """Velocities change linearly from each node to the next. A uniform stretch becomes one layer."""
    kept = [node for node in nodes if node.top_km <= FLOOR_KM]
    if len(kept) < len(nodes):
        upper, lower = kept[-1], nodes[len(kept)]
        share = (FLOOR_KM - upper.top_km) / (lower.top_km - upper.top_km)
        vp = upper.vp_km_s + share * (lower.vp_km_s - upper.vp_km_s)
        kept.append(Layer(FLOOR_KM, vp, upper.vs_km_s + share * (lower.vs_km_s - upper.vs_km_s)))
    ceiling, *thin_layers = layers_from_nodes(kept)
    layers = [] if _is_alike(ceiling, thin_layers[0]) else [ceiling]
    for layer in thin_layers:
        if not layers or not _is_alike(layer, layers[-1]):
            layers.append(layer)
    return tuple(layers)


def _is_alike(first: Layer, second: Layer) -> bool:
    return (first.vp_km_s, first.vs_km_s) == (second.vp_km_s, second.vs_km_s)
