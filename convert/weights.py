"""Float weights files: ours, which carry their card, and the published ones."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path

import h5py
import keras
import numpy as np

from ..models.card import Card
from .architectures import ARCHITECTURES, build_network
from .atomic_write import write_atomically
from .errors import ConvertError
from .published import read_published

WEIGHTS_FORMAT_VERSION = 1
TRAINED_FOLDER = Path(__file__).parent / "trained"
_VERSION_ATTRIBUTE = "shakepick_weights_version"
_FLOAT16_MAX = float(np.finfo(np.float16).max)


def _variables(network: keras.Model) -> Iterator[tuple[str, keras.Variable]]:
    for layer in network.layers:
        for number, variable in enumerate(layer.weights):
            yield f"{layer.name}/{number}_{variable.name}", variable


def save_weights(path: str | Path, network: keras.Model, card: Card) -> None:
    """Replace `path` in one step, so that an interrupted run leaves its last checkpoint whole."""
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs[_VERSION_ATTRIBUTE] = WEIGHTS_FORMAT_VERSION
        file.attrs["card"] = card.to_json()
        for name, variable in _variables(network):
            values = variable.numpy()
            # Kernels are the bulk of the file, and end up with eight bits anyway.
            if values.ndim > 1 and np.abs(values).max() < _FLOAT16_MAX:
                values = values.astype(np.float16)
            file.create_dataset(name, data=values, chunks=values.shape, fletcher32=True)
    write_atomically({Path(path): content.getvalue()})


def _read_ours(file: h5py.File, path: Path) -> tuple[keras.Model, Card]:
    version = file.attrs[_VERSION_ATTRIBUTE]
    if version > WEIGHTS_FORMAT_VERSION:
        raise ConvertError(f"{path} has weights format {version}, which is too new: upgrade shakepick")
    card = Card.from_json(file.attrs["card"], f"the card in {path}")
    network = build_network(card)
    for name, variable in _variables(network):
        if name not in file or file[name].shape != tuple(variable.shape):
            raise ConvertError(
                f"{path} does not match its card: {card.architecture} needs {name} with shape "
                f"{tuple(variable.shape)}. Write it again with `shakepick train`"
            )
        variable.assign(file[name][()].astype(np.float32))
    return network, card


def _read(path: Path) -> tuple[keras.Model, Card]:
    with h5py.File(path, "r") as file:
        loaded = _read_ours(file, path) if _VERSION_ATTRIBUTE in file.attrs else read_published(file)
    if loaded is None:
        raise ConvertError(
            f"{path} holds no weights that shakepick knows: give a file from `shakepick train`, or the "
            "published Seismo-Performer, Spec-CNN or GPD weights (see docs/convert.md)"
        )
    return loaded


def _find(name_or_path: str | Path) -> Path:
    shipped = TRAINED_FOLDER / f"{name_or_path}.h5"
    if name_or_path in ARCHITECTURES and shipped.exists():
        return shipped
    path = Path(name_or_path)
    if not path.is_file():
        names = ", ".join(sorted(each.stem for each in TRAINED_FOLDER.glob("*.h5")))
        raise ConvertError(f"there is no weights file {path}: give a file's path, or one of: {names}")
    if path.suffix.lower() == ".tflite":
        raise ConvertError(f"{path} is a converted model: give the float weights (.h5) that it was made from")
    return path


def load_weights(name_or_path: str | Path) -> tuple[keras.Model, Card]:
    """The float network and card of a shipped name, a file of ours or a published file."""
    path = _find(name_or_path)
    try:
        network, card = _read(path)
    except PermissionError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise ConvertError(
            f"{path} is damaged, or is not an HDF5 weights file ({error}): copy or download it again"
        ) from error
    for name, variable in _variables(network):
        if not np.isfinite(variable.numpy()).all():
            raise ConvertError(
                f"{path} is damaged: {name} holds NaN or infinity. Use another copy or checkpoint"
            )
    return network, card
