"""The default model of 0.1.0, with card format 1 and float weights 1, as that release wrote it."""

import json
from pathlib import Path

import pytest

from shakepick.models.loader import load_model
from support.picking import Picked, chunks, earthquake, seconds

FOLDER = Path(__file__).with_name("release-0.1.0")
# What that release picks on a faint earthquake: phase, seconds, probability, uncertainty.
RELEASED_PICKS = [("P", 24.73, 0.655, 0.071), ("S", 25.68, 0.836, 0.102)]


def assert_picks_as_released(path, tolerance):
    picks = Picked(chunks(earthquake(gain=0.03), 500), str(path)).picks
    assert [pick.phase for pick in picks] == ["P", "S"]
    for pick, (_, *numbers) in zip(picks, RELEASED_PICKS):
        assert [seconds(pick), pick.probability, pick.uncertainty_s] == pytest.approx(numbers, abs=tolerance)


def test_its_thresholds_still_apply_to_heights():
    assert_picks_as_released(FOLDER / "onset-net.tflite", 0.03)


def test_its_card_is_written_back_as_its_stations_can_read_it():
    written = load_model(FOLDER / "onset-net.tflite").card.to_json()
    assert json.loads(written) == json.loads((FOLDER / "onset-net.json").read_text())


def test_its_float_weights_convert_to_an_incremental_model_with_the_same_picks(tmp_path):
    pytest.importorskip("tensorflow")
    from shakepick.cli.main import main

    assert main(["convert", str(FOLDER / "onset-net.h5"), "--out", str(tmp_path / "old.tflite")]) == 0
    assert not load_model(tmp_path / "old.tflite").card.area_reach_s
    assert_picks_as_released(tmp_path / "old.tflite", 0.06)
