"""Our own float weights files."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from shakepick.convert.architectures import build_network, default_card
from shakepick.convert.errors import ConvertError
from shakepick.convert.weights import load_weights, save_weights
from shakepick.models.errors import ModelError

CARD = replace(default_card("spec-cnn"), name="mine", training={"steps": 7})
KERNEL = "conv1/0_kernel"


@pytest.fixture(scope="module")
def network():
    return build_network(CARD)


@pytest.fixture
def path(tmp_path, network):
    save_weights(tmp_path / "mine.h5", network, CARD)
    return tmp_path / "mine.h5"


def test_weights_and_card_come_back(path, network):
    loaded, card = load_weights(path)
    assert card == CARD
    for saved, read in zip(network.get_weights(), loaded.get_weights(), strict=True):
        np.testing.assert_allclose(read, saved, rtol=1e-3, atol=1e-7)
    assert [each.name for each in path.parent.iterdir()] == ["mine.h5"]


def test_one_flipped_bit_in_a_kernel_is_noticed(path):
    with h5py.File(path) as file:
        offset = file[KERNEL].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 100] ^= 1
    path.write_bytes(content)
    with pytest.raises(ConvertError, match="is damaged"):
        load_weights(path)


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_or_overwritten_file_gets_a_clear_error(path, seed):
    rng, content = np.random.default_rng(seed), path.read_bytes()
    at = int(rng.integers(len(content) - 20_000))
    path.write_bytes(content[:at] + (rng.bytes(20_000) + content[at + 20_000 :]) * (seed % 2))
    with pytest.raises((ConvertError, ModelError), match=r"mine\.h5"):
        load_weights(path)


@pytest.mark.parametrize("content", [b"", b"<!DOCTYPE html><title>A page, saved instead of the file</title>"])
def test_what_is_not_hdf5_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(ConvertError, match="is not an HDF5 weights file"):
        load_weights(path)


def test_hdf5_without_weights_is_refused(path):
    with h5py.File(path, "w") as file:
        file["X"] = np.zeros((2, 400, 3))
    with pytest.raises(ConvertError, match="holds no weights that shakepick knows"):
        load_weights(path)


def test_nan_is_refused_by_layer(path):
    with h5py.File(path, "r+") as file:
        file[KERNEL][0, 0, 0, 0] = np.nan
    with pytest.raises(ConvertError, match=f"{KERNEL} holds NaN"):
        load_weights(path)


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("shakepick_weights_version", 2, "too new: upgrade"),
        ("card", default_card("gpd").to_json(), "does not match its card: gpd needs conv0"),
        ("card", replace(CARD, architecture="phasenet").to_json(), "no architecture is called 'phasenet'"),
        ("card", "{", "not a valid model card"),
    ],
    ids=["newer", "other network", "unknown network", "broken card"],
)
def test_a_header_that_does_not_fit_is_refused(path, attribute, value, message):
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises((ConvertError, ModelError), match=message):
        load_weights(path)


def test_a_missing_file_and_a_converted_model_are_explained(tmp_path):
    with pytest.raises(ConvertError, match="there is no weights file"):
        load_weights(tmp_path / "absent.h5")
    (tmp_path / "mine.tflite").touch()
    with pytest.raises(ConvertError, match="is a converted model"):
        load_weights(tmp_path / "mine.tflite")
