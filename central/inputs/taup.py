"""TauP's velocity models, .nd and .tvel: depth, vp, vs and density at each node."""

from __future__ import annotations

import functools
import itertools
import logging
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..errors import CentralError
from ..locating.velocity import Layer, VelocityModel
from .layers import checked_layer, model_from_nodes
from .words import Line, read_lines

logger = logging.getLogger(__name__)

_TITLE_LINES = 2
_BOUNDARY_NAMES = {"MANTLE", "MOHO", "OUTER-CORE", "CMB", "INNER-CORE", "IOCB", "ICOCB", "CRUST", "CONRAD"}
_FASTEST_WATER_KM_S = 1.6


def is_named_as_taup(path: Path, text: str) -> bool:
    return path.suffix.lower() in (".nd", ".tvel") and bool(_node_lines(path, text))


def has_taup_nodes(path: Path, text: str) -> bool:
    """Without a header, only a repeated depth tells nodes from the tops of layers."""
    pairs = itertools.pairwise(_node_lines(path, text))
    return any(upper.words[0] == lower.words[0] for upper, lower in pairs)


def read_taup(path: Path, text: str) -> VelocityModel:
    from obspy.taup.velocity_model import VelocityModel as TaupModel  # slow to import

    rows = [line.row("depth_km vp vs") for line in _node_lines(path, text)]
    table = [
        (
            row.number("depth_km", -10, 6400, "km"),
            row.number("vp", 0, 15, "km/s"),
            row.number("vs", 0, 10, "km/s"),
        )
        for row in rows
    ]
    # ObsPy takes only a plain file with densities, and drops a last node that has nothing below it.
    table.append((table[-1][0] + 1, *table[-1][1:]))
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.nd")
        plain.write_text("".join(f"{depth_km} {vp} {vs} 1\n" for depth_km, vp, vs in table))
        try:
            slabs = TaupModel.read_nd_file(plain).layers
        except ValueError as error:
            raise CentralError(f"{path} has vs above vp: its columns must be depth, vp and vs") from error

    nodes: list[Layer] = []
    for slab, end in itertools.product(_below_the_sea(path, slabs), ("top", "bot")):
        node = Layer(*(float(slab[f"{end}_{name}"]) for name in ("depth", "p_velocity", "s_velocity")))
        nodes.append(checked_layer(node, nodes, functools.partial(_error, path, node)))
    return model_from_nodes(nodes)


def _error(path: Path, node: Layer, problem: str) -> CentralError:
    return CentralError(f"at {node.top_km:g} km in {path}: {problem}")


def _node_lines(path: Path, text: str) -> list[Line]:
    """Empty unless nodes begin after at most a title."""
    lines = [line for line in read_lines(path, text) if line.words[1:] or line.keyword not in _BOUNDARY_NAMES]
    for start, line in enumerate(lines[: _TITLE_LINES + 1]):
        if line.has_numbers(0, 3):
            return lines[start:]
    return []


def _below_the_sea(path: Path, slabs: Sequence) -> Sequence:
    solid = list(
        itertools.dropwhile(
            lambda slab: slab["top_s_velocity"] == 0 and slab["top_p_velocity"] <= _FASTEST_WATER_KM_S, slabs
        )
    )
    if 0 < len(solid) < len(slabs):
        logger.warning(
            "%s has a sea %g km deep, which is left out: the layer below it reaches up to the stations",
            path,
            solid[0]["top_depth"],
        )
    return solid or slabs
