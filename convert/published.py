"""The authors' Seismo-Performer, Spec-CNN and GPD weights, read without their code.

Their files are Keras 2 HDF5. Layer names in them vary from one save to the next, so a file is
recognised by the shapes of its arrays.
"""

from __future__ import annotations

import hashlib
import logging
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import keras
import numpy as np

from ..models.card import LAYOUTS, Card
from .architectures import build_network, default_card

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Family:
    architecture: str
    first_kernel: tuple[int, ...]
    layers: tuple[str, ...]  # ours, in the order that the authors' files keep them
    threshold: float  # of the authors' scanner
    credit: str


def _normed(*names: str) -> tuple[str, ...]:
    return tuple(layer for name in names for layer in (name, f"{name}_norm"))


_STEPNOV = (
    "Stepnov, Chernykh and Konovalov 2021, doi:10.3390/s21186290; "
    "github.com/jamm1985/seismo-performer (MIT, copyright 2020 Andrey Stepnov)"
)
_BLOCK = ("query", "key", "value", "output", "expand", "reduce", "norm")
_FAMILIES = (
    _Family(
        "performer",
        (198, 48),
        (
            *("embedding", "tokens"),
            *(f"block{number}_{part}" for number in range(2) for part in _BLOCK),
            *("head_norm", "head_expand", "head_reduce", "logits"),
        ),
        0.998,
        _STEPNOV,
    ),
    _Family(
        "spec-cnn", (3, 3, 3, 32), (*_normed("conv0", "conv1", "conv2"), "hidden", "logits"), 0.998, _STEPNOV
    ),
    _Family(
        "gpd",
        (21, 3, 32),
        (*_normed("conv0", "conv1", "conv2", "conv3", "hidden0", "hidden1"), "logits"),
        0.95,
        "Ross, Meier, Hauksson and Heaton 2018; github.com/interseismic/generalized-phase-detection",
    ),
)
# The releases, by the start of their SHA-256. The paper's weights take the thresholds given with them.
_RELEASES: dict[str, tuple[str, dict[str, float]]] = {
    "75821ac3d239f012": ("v1", {"P": 0.9997, "S": 0.9995}),
    "d90c9f9ee570cb71": ("v2", {}),
    "831698dbb48ed46c": ("v1", {"P": 0.9999, "S": 0.9995}),
    "a7dbe3f34f546fbe": ("v2", {}),
    "b6f1980f64c4e816": ("2018", {}),
}


def _names(group: h5py.Group, attribute: str) -> list[str]:
    return [name.decode() if isinstance(name, bytes) else name for name in group.attrs.get(attribute, ())]


def _arrays(file: h5py.File) -> list[h5py.Dataset]:
    """Every array, layer by layer. A nested model lists its batch norms' statistics last."""
    root = file.get("model_weights", file)
    by_owner = defaultdict(list)
    for layer in _names(root, "layer_names"):
        for name in _names(root[layer], "weight_names"):
            by_owner[layer, name.rpartition("/")[0]].append(root[layer][name])
    return [array for arrays in by_owner.values() for array in arrays]


def _fits(array: h5py.Dataset, variable: keras.Variable) -> bool:
    """The authors keep attention heads on an axis of their own, and GPD's kernels in one dimension."""
    shape = tuple(variable.shape)
    if array.shape in ((48, 2, 24), (2, 24, 48)):
        return shape == (48, 48)
    return shape in (array.shape, (1, *array.shape))


def _card(family: _Family, path: Path) -> Card:
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    if digest[:16] not in _RELEASES:
        # These files have no checksums of their own, so damage to the numbers looks like training.
        log.warning(
            "%s has the layers of the published %s, but is none of the authors' releases. Unless it was "
            "retrained or saved again, it is damaged: download it again",
            *(path, family.architecture),
        )
    release, own_thresholds = _RELEASES.get(digest[:16], ("retrained", {}))
    thresholds = {"P": family.threshold, "S": family.threshold, **own_thresholds}
    return replace(
        default_card(family.architecture),
        name=f"published-{family.architecture}-{release}",
        thresholds={layout: dict(thresholds) for layout in LAYOUTS},
        lone_s_threshold=None,
        smoothing_s=0.0,
        prominence_s=0.0,
        training={"published": family.credit, "weights_file": path.name, "weights_sha256": digest},
    )


def read_published(file: h5py.File) -> tuple[keras.Model, Card] | None:
    """The network and card, or None if the file holds none of the published architectures."""
    arrays = _arrays(file)
    family = next((each for each in _FAMILIES if arrays and arrays[0].shape == each.first_kernel), None)
    if family is None:
        return None
    network = build_network(default_card(family.architecture))
    variables = [variable for name in family.layers for variable in network.get_layer(name).weights]
    if len(arrays) != len(variables) or not all(map(_fits, arrays, variables)):
        return None
    for array, variable in zip(arrays, variables, strict=True):
        variable.assign(np.reshape(array[()], variable.shape))
    return network, _card(family, Path(file.filename))
