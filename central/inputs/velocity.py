"""Velocity files: CSV with a row for each layer or node, or a model for TauP, VELEST or NonLinLoc."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import CentralError
from ..locating.velocity import Layer, VelocityModel
from . import nonlinloc, taup, velest
from .layers import USUAL_VP_VS, checked_layer, model_from_nodes, model_from_tops
from .table import Row, has_header, read_file, read_rows

logger = logging.getLogger(__name__)

_MAX_BYTES = 200_000
_MAX_LAYERS = 200


def _speed_names(wave: str) -> tuple[str, ...]:
    names = [f"v{wave}"]
    for word in ("velocity", "vel", "speed"):
        names += [f"{wave}{word}", f"{wave}wave{word}", f"{word}{wave}", f"v{wave}{word}"]
    names += [f"{wave}wave", *{"p": ["alpha"], "s": ["beta", "shearvelocity", "shearwavevelocity"]}[wave]]
    return tuple(name + unit for name in names for unit in ("", "kms", "kms1", "kmsec", "inkms"))


_DEPTH_WORDS = ("depth", "top", "topdepth", "layertop", "depthtotop", "depthoftop", "topoflayer", "z")
_NAMES = {
    "depth_km": tuple(word + unit for word in _DEPTH_WORDS for unit in ("km", "", "inkm")),
    "vp": _speed_names("p"),
    "vs": _speed_names("s"),
    "vp_vs": ("vpvs", "vpvsratio"),
}
_REQUIRED = ("depth_km", "vp")
_NO_SPEED = re.compile(r"dens|rho|thick|radius|^q|^(layer|no\.?|n|index)$", re.IGNORECASE)


def read_velocity(path: Path) -> VelocityModel:
    text = read_file(path, _MAX_BYTES)
    if taup.is_named_as_taup(path, text):  # a .tvel's title may look like a header
        layers = taup.read_taup(path, text)
    elif nonlinloc.has_layers(path, text):
        layers = nonlinloc.read_layers(path, text)
    elif has_header(text, _NAMES, _REQUIRED):
        layers = _read_csv(path, text)
    elif velest.is_velest(path, text):
        layers = velest.read_velest(path, text)
    elif taup.has_taup_nodes(path, text):
        layers = taup.read_taup(path, text)
    else:
        layers = _read_csv(path, text)  # which says what the header lacks
    if len(layers) > _MAX_LAYERS:
        raise CentralError(f"{path} makes {len(layers)} layers, and the limit is {_MAX_LAYERS}: simplify it")
    return layers


def _read_csv(path: Path, text: str) -> VelocityModel:
    """Rows are the tops of uniform layers, unless a depth is repeated. That marks a step between gradients,
    as in TauP's files, and then every row is a node.
    """
    example = "depth_km,vp,vs, unless it is a model for TauP, VELEST or NonLinLoc"
    rows = list(read_rows(path, text, _NAMES, _REQUIRED, example))
    if not rows:
        raise CentralError(f"{path} has no velocities: add a line like 0,5.8,3.36")
    layers: list[Layer] = []
    for row in rows:
        depth_km = row.number("depth_km", -10, 6400, "km")
        vp_km_s = row.number("vp", 0.1, 15, "km/s")
        vs_km_s = row.optional_number("vs", 0, 10, "km/s")
        if vs_km_s is None:
            vs_km_s = vp_km_s / (row.optional_number("vp_vs", 1.2, 10) or USUAL_VP_VS)
        layer = checked_layer(Layer(depth_km, vp_km_s, vs_km_s), layers, row.error)
        if layer not in layers[-1:]:
            layers.append(layer)
    _warn_of_unknown_columns(path, rows)
    has_steps = any(upper.top_km == lower.top_km for upper, lower in itertools.pairwise(layers))
    return model_from_nodes(layers) if has_steps else model_from_tops(layers)


def _warn_of_unknown_columns(path: Path, rows: Sequence[Row]) -> None:
    """One of them may well hold the S velocities that the file seems to lack."""
    if any(row.text("vs") or row.text("vp_vs") for row in rows):
        return
    numeric = {heading for row in rows for heading, cell in row.other_cells if re.match(r"\d", cell)}
    for heading in sorted(heading for heading in numeric if not _NO_SPEED.search(heading)):
        logger.warning(
            "the column %r in %s is not known, and vs is taken as vp / %g: if it holds vs, call it so",
            heading[:60],
            path,
            USUAL_VP_VS,
        )
