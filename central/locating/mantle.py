"""The Earth below a user's model, for sources that are deep or hundreds of kilometres away."""

from __future__ import annotations

import numpy as np

from .velocity import IASP91_CRUST, Layer, VelocityModel, layers_from_nodes

EARTH_RADIUS_KM = 6371.0
MANTLE_VP_KM_S = 7.5  # anything faster lies below the Moho
_THICKEST_LAYER_KM = 30.0
_BOTTOM_KM = 760.0
# Kennett and Engdahl's IASP91 (1991), with velocities that change linearly between these depths.
_IASP91_MANTLE = (
    Layer(35.0, 8.04, 4.47),
    Layer(120.0, 8.05, 4.50),
    Layer(210.0, 8.30, 4.52),
    Layer(410.0, 9.03, 4.87),
    Layer(410.0, 9.36, 5.07),
    Layer(660.0, 10.20, 5.60),
    Layer(660.0, 10.79, 5.95),
    Layer(_BOTTOM_KM, 11.06, 6.21),
)


def continued(model: VelocityModel) -> VelocityModel:
    """The model, and below its last layer whatever of IASP91 is faster."""
    last = model[-1]
    deeper = (*IASP91_CRUST[:-1], *layers_from_nodes(_IASP91_MANTLE)[1:])
    faster = [layer for layer in deeper if layer.vp_km_s > last.vp_km_s and layer.vs_km_s > last.vs_km_s]
    least_top_km = last.top_km + 5.0
    pushed_down = [layer for layer in faster if layer.top_km <= least_top_km][-1:]
    return (
        *model,
        *(Layer(least_top_km, layer.vp_km_s, layer.vs_km_s) for layer in pushed_down),
        *(layer for layer in faster if layer.top_km > least_top_km),
    )


def flattened_depth_km(depth_km: np.ndarray) -> np.ndarray:
    return -EARTH_RADIUS_KM * np.log1p(-depth_km / EARTH_RADIUS_KM)


def flattened(model: VelocityModel) -> VelocityModel:
    """Flat layers that give the travel times of the round Earth."""
    given_km = np.array([layer.top_km for layer in model])
    tops_km = np.union1d(given_km[given_km <= _BOTTOM_KM], np.arange(50.0, _BOTTOM_KM, _THICKEST_LAYER_KM))
    middles_km = tops_km + np.diff(tops_km, append=tops_km[-1]) / 2
    layers = (model[max(index - 1, 0)] for index in given_km.searchsorted(tops_km, "right"))
    factors = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - middles_km)
    return [
        Layer(top_km, layer.vp_km_s * factor, layer.vs_km_s * factor)
        for top_km, layer, factor in zip(flattened_depth_km(tops_km), layers, factors, strict=True)
    ]


def crust(model: VelocityModel) -> tuple[float, np.ndarray]:
    """The Moho's depth, and the slownesses of Pg and Sg: the means above it. With no Moho they are zero."""
    count = next((index for index, layer in enumerate(model) if layer.vp_km_s >= MANTLE_VP_KM_S), 0)
    if count == 0:
        return 0.0, np.zeros(2)
    velocities_km_s = np.array([(layer.vp_km_s, layer.vs_km_s) for layer in model[:count]])
    thicknesses_km = np.diff([layer.top_km for layer in model[: count + 1]])
    return model[count].top_km, 1 / np.average(velocities_km_s, axis=0, weights=thicknesses_km)
