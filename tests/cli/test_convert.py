"""`shakepick convert`."""

import subprocess

import pytest

pytest.importorskip("tensorflow")

from shakepick.cli.main import main
from shakepick.convert.export import conversion
from shakepick.convert.weights import save_weights
from shakepick.models.loader import load_model
from support.recordings import shaking, stream, write
from support.station import SHAKEPICK
from support.untrained import untrained


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    path = tmp_path_factory.mktemp("weights") / "mine.h5"
    save_weights(path, *untrained("spec-cnn"))
    return str(path)


def test_weights_become_a_model_and_a_card(weights, tmp_path):
    recording, out = write(stream(shaking(60, [30])), tmp_path / "day.mseed"), tmp_path / "new/my.v2.tflite"
    options = ["--out", out, "--calibration", recording, "--p-threshold", "0.9"]
    result = subprocess.run([*SHAKEPICK, "convert", weights, *options], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(f"wrote {out}") and "peaks agree" in result.stdout
    card = load_model(out).card
    assert card.thresholds["vertical"] == {"P": 0.9, "S": 0.5}
    assert card.conversion["calibration"].startswith("waveform files")
    assert sorted(path.name for path in out.parent.iterdir()) == ["my.v2.json", "my.v2.tflite"]


@pytest.mark.parametrize("failure", ["the check", "the card's place"])
def test_a_failure_leaves_the_old_model(weights, tmp_path, monkeypatch, capsys, failure):
    out = tmp_path / "model.tflite"
    out.write_text("old")
    if failure == "the check":
        monkeypatch.setattr(conversion, "LEAST_AGREEMENT", 1.01)
    else:
        (tmp_path / "model.json").mkdir()
    assert main(["convert", weights, "--out", str(out)]) == 1
    assert ("in layer" if failure == "the check" else "it is a folder") in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]


def test_bad_options_are_refused(weights, capsys):
    assert main(["convert", weights, "--out", weights]) == 1
    assert "--out must name a .tflite file" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["convert", weights, "--out", "model.tflite", "--s-threshold", "nan"])
    assert "is not a probability" in capsys.readouterr().err
