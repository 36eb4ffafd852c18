"""Velocity files: a row for each layer, or for each node of a model with gradients."""

from __future__ import annotations

import itertools
from pathlib import Path

from ..errors import CentralError
from ..locating.velocity import Layer, VelocityModel, layers_from_nodes
from .table import read_file, read_rows

_MAX_BYTES = 100_000
_MAX_LAYERS = 200
_USUAL_VP_VS = 1.73
_NAMES = {
    "depth_km": (
        "depthkm",
        "depth",
        "topkm",
        "top",
        "topdepth",
        "topdepthkm",
        "layertop",
        "layertopkm",
        "zkm",
        "z",
    ),
    "vp": ("vp", "vpkms", "pvelocity", "pvelocitykms"),
    "vs": ("vs", "vskms", "svelocity", "svelocitykms"),
    "vp_vs": ("vpvs", "vpvsratio"),
}


def read_velocity(path: Path) -> VelocityModel:
    """Rows are the tops of uniform layers, unless a depth is repeated. That marks a step between gradients,
    as in TauP's files, and then every row is a node.
    """
    text = read_file(path, _MAX_BYTES)
    rows: list[Layer] = []
    for row in read_rows(path, text, _NAMES, ("depth_km", "vp"), "depth_km,vp,vs"):
        depth_km = row.number("depth_km", -10, 800, "km")
        vp_km_s = row.number("vp", 0.1, 15, "km/s")
        vs_km_s = row.optional_number("vs", 0.05, 10, "km/s")
        if vs_km_s is None:
            vs_km_s = vp_km_s / (row.optional_number("vp_vs", 1.2, 10) or _USUAL_VP_VS)
        if vs_km_s >= vp_km_s:
            raise row.error(f"vs is {vs_km_s:g}, but must be below vp, {vp_km_s:g}: check the columns' order")
        if rows and depth_km < rows[-1].top_km:
            raise row.error(
                f"the depth {depth_km:g} km lies above the line before: list layers from the top down"
            )
        layer = Layer(depth_km, vp_km_s, vs_km_s)
        if layer not in rows[-1:]:
            rows.append(layer)
    if not rows:
        raise CentralError(f"{path} has no velocities: add a line like 0,5.8,3.36")
    has_steps = any(upper.top_km == lower.top_km for upper, lower in itertools.pairwise(rows))
    layers = layers_from_nodes(rows) if has_steps else tuple(rows)
    if len(layers) > _MAX_LAYERS:
        raise CentralError(f"{path} makes {len(layers)} layers, and the limit is {_MAX_LAYERS}: simplify it")
    return layers
