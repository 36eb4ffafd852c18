"""The inputs that a conversion measures its ranges on."""

import numpy as np
import pytest

from shakepick.convert.architectures import default_card
from shakepick.convert.errors import ConvertError
from shakepick.convert.export.calibration import load_calibration
from shakepick.convert.export.recordings import liveliest_moments
from shakepick.firmware_bridge.errors import SourceError
from support.labelled_data import write_earthquakes_and_noise, write_windows
from support.recordings import shaking, stream, write

PERFORMER = default_card("performer")
KINDS = [PERFORMER, default_card("onset-net"), default_card("regional-lstm", window_samples=3000)]
WITH_BUILT_IN = " and built-in synthetic recordings"


def assert_usable(calibration, card):
    for inputs in (calibration.for_ranges, calibration.for_check):
        assert list(inputs.shape[1:]) == card.input_shape
        assert inputs.dtype == np.float32 and np.isfinite(inputs).all() and inputs.std() > 0


@pytest.mark.parametrize("card", KINDS, ids=lambda card: card.kind)
def test_a_labelled_data_set_stands_alone(tmp_path, card):
    calibration = load_calibration(card, [write_earthquakes_and_noise(tmp_path / "mine", earthquakes=24)])
    assert calibration.origin == "mine"
    assert_usable(calibration, card)
    measured = {each.tobytes() for each in calibration.for_ranges}
    assert not any(each.tobytes() in measured for each in calibration.for_check)


def test_a_data_set_of_noise_is_joined_by_earthquakes(tmp_path):
    folder = write_earthquakes_and_noise(tmp_path / "mine", earthquakes=0)
    assert load_calibration(PERFORMER, [folder]).origin == "mine" + WITH_BUILT_IN


def test_windows_calibrate_classifiers_only(tmp_path):
    windows = np.random.default_rng(0).normal(size=(60, 400, 3))
    path = write_windows(tmp_path / "windows.h5", windows, np.arange(60) % 3)
    assert_usable(load_calibration(PERFORMER, [path]), PERFORMER)
    with pytest.raises(ConvertError, match="too short to calibrate onset-net"):
        load_calibration(default_card("onset-net"), [path])


@pytest.mark.parametrize("card", KINDS, ids=lambda card: card.kind)
def test_waveform_files_of_any_rate_and_layout_calibrate(tmp_path, card):
    write(stream(shaking(60, [30])), tmp_path / "three.mseed")
    write(stream(shaking(20, rate_hz=50), "OLD", channels=["SHZ"], rate_hz=50), tmp_path / "one.sac", "SAC")
    calibration = load_calibration(card, [tmp_path])
    assert calibration.origin == "waveform files" + WITH_BUILT_IN
    assert_usable(calibration, card)


def test_the_liveliest_moments_are_the_earthquakes(tmp_path):
    path = write(stream(shaking(500, [107, 333])), tmp_path / "day.mseed")
    moments = liveliest_moments(PERFORMER, [path], 2)
    assert sorted(moment.onset for moment in moments) == pytest.approx([10_700, 33_300], abs=50)
    assert all(moment.filtered.any(axis=1).all() for moment in moments)


@pytest.mark.parametrize(
    ("traces", "message"),
    [
        (stream(shaking(3)), "too little data"),
        (stream(np.zeros((3, 9000), np.int32)), "too little data"),
        (stream(shaking(60), channels=["HDF"]), "no vertical seismometer channel"),
    ],
    ids=["short", "dead", "air pressure"],
)
def test_useless_recordings_are_refused(tmp_path, traces, message):
    with pytest.raises(ConvertError, match=message):
        load_calibration(PERFORMER, [write(traces, tmp_path / "useless.mseed")])


def test_a_missing_file_and_two_data_sets_are_refused(tmp_path):
    with pytest.raises(SourceError, match=r"absent\.mseed"):
        load_calibration(PERFORMER, [tmp_path / "absent.mseed"])
    with pytest.raises(ConvertError, match="takes one labelled data set"):
        load_calibration(PERFORMER, [tmp_path / "a.h5", tmp_path / "b.h5"])
