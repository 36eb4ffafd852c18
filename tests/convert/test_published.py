"""The authors' weights files, from `shakepick convert` to picks."""

import shutil

import h5py
import numpy as np
import obspy
import pytest
import tensorflow as tf
from scipy.special import softmax

from shakepick.cli.main import main
from shakepick.convert.errors import ConvertError
from shakepick.convert.export.conversion import float_logits
from shakepick.convert.export.running import run_logits
from shakepick.convert.training.inputs import window_input
from shakepick.convert.weights import load_weights
from shakepick.firmware_bridge.files.obspy_formats import chunks_of
from shakepick.models.loader import load_model
from support.picking import Picked
from support.published import GPD_FILE, published_weights, reference
from support.shared import shared_data

PERFORMER_V2 = "w_model_performer_v2.0.h5"
# The card's name, its filter's corners in Hz, and its thresholds for P and S.
RELEASES = {
    PERFORMER_V2: ("published-performer-v2", (2, None), (0.998, 0.998)),
    "w_model_performer_with_spec.hd5": ("published-performer-v1", (2, None), (0.9997, 0.9995)),
    "w_model_cnn_v2.0.h5": ("published-spec-cnn-v2", (2, None), (0.998, 0.998)),
    "weights_model_cnn_spec.hd5": ("published-spec-cnn-v1", (2, None), (0.9999, 0.9995)),
    GPD_FILE: ("published-gpd-2018", (3, 20), (0.95, 0.95)),
}


@pytest.fixture(scope="module", params=RELEASES)
def weights(request):
    return published_weights(request.param)


@pytest.fixture(scope="module")
def model(weights, tmp_path_factory):
    path = tmp_path_factory.mktemp("published") / "model.tflite"
    assert main(["convert", str(weights), "--out", str(path)]) == 0
    return load_model(path)


def picker_inputs(card):
    return np.stack([window_input(card, window.T) for window in reference()["windows"]])


def test_float_network_gives_the_authors_probabilities(weights):
    network, card = load_weights(weights)
    expected = reference()[weights.stem]

    def errors(inputs):
        return np.abs(softmax(float_logits(network, inputs), axis=1) - expected).max(axis=1)

    # Three windows have bins so faint that the rounding of the authors' float32 FFT shows.
    assert np.sort(errors(picker_inputs(card)))[-4] < 0.002
    assert errors(picker_inputs(card)).max() < 0.004
    if card.features == "spectrogram":
        spectra = np.abs(tf.signal.stft(reference()["windows"].transpose(0, 2, 1), 64, 16))
        assert errors(np.log10(np.maximum(spectra, 1e-5)).transpose(0, 2, 3, 1) / 5).max() < 0.002


@pytest.mark.parametrize("xnnpack", [False, True])
def test_int8_keeps_the_classes_and_the_accuracy(weights, model, xnnpack):
    in_float, labels = reference()[weights.stem].argmax(axis=1), reference()["labels"]
    in_int8 = run_logits(model.content, picker_inputs(model.card), xnnpack=xnnpack).argmax(axis=1)
    assert np.mean(in_int8 == in_float) >= 0.99
    assert np.mean(in_float == labels) - np.mean(in_int8 == labels) <= 0.005


def test_card_has_the_authors_filter_and_thresholds(weights, model):
    name, corners_hz, (p, s) = RELEASES[weights.name]
    card = model.card
    assert (card.name, (card.highpass_hz, card.lowpass_hz)) == (name, corners_hz)
    assert card.thresholds == {"three": {"P": p, "S": s}, "vertical": {"P": p, "S": s}}


def test_picker_finds_a_real_earthquake_at_the_authors_thresholds(model):
    stream, p_time = obspy.read(shared_data("shake/rs4d-local-1.mseed")), "2020-01-30T08:27:38.51"
    picks = Picked(chunks_of(stream), str(model.path)).picks
    found = [(pick.phase, (pick.time_ns - obspy.UTCDateTime(p_time).ns) / 1e9) for pick in picks]
    assert found[:1] == [("P", pytest.approx(0, abs=0.3))]
    assert len(found) <= 4


@pytest.fixture
def copy(tmp_path):
    return shutil.copyfile(published_weights(PERFORMER_V2), tmp_path / "download.bin")


def last_kernel(file):
    return file[file.attrs["layer_names"][-1]], file[file.attrs["layer_names"][-1]].attrs["weight_names"][0]


def test_a_release_is_known_under_any_name(copy, caplog):
    assert load_weights(copy)[1].name == "published-performer-v2"
    assert not caplog.messages


def test_changed_numbers_load_with_a_warning(copy, caplog):
    with h5py.File(copy, "r+") as file:
        group, name = last_kernel(file)
        group[name][0, 0] += 1
    assert load_weights(copy)[1].name == "published-performer-retrained"
    assert "none of the authors' releases" in caplog.text


def test_other_layer_shapes_are_refused(copy):
    with h5py.File(copy, "r+") as file:
        group, name = last_kernel(file)
        del group[name]
        group[name] = np.zeros((48, 4), np.float32)
    with pytest.raises(ConvertError, match="holds no weights that shakepick knows"):
        load_weights(copy)


def test_an_unfinished_download_is_refused(copy):
    copy.write_bytes(copy.read_bytes()[:100_000])
    with pytest.raises(ConvertError, match=r"is damaged.*download it again"):
        load_weights(copy)
