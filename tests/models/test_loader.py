import json
import shutil
import subprocess
import sys

import pytest

from shakepick.cli.main import main
from shakepick.models.card import card_path
from shakepick.models.errors import ModelError
from shakepick.models.loader import load_model, shipped_names

SHIPPED = [
    "cnn-transformer",
    "epick",
    "gpd",
    "onset-net",
    "performer",
    "regional-lstm",
    "spec-cnn",
    "sta-lta",
]


@pytest.fixture
def copied(tmp_path):
    shipped, path = load_model("performer").path, tmp_path / "mine.tflite"
    shutil.copy(shipped, path)
    shutil.copy(card_path(shipped), card_path(path))
    return path


def edit_card(path, **changes):
    card_path(path).write_text(json.dumps({**json.loads(card_path(path).read_text()), **changes}))


def test_models_lists_every_shipped_model(capsys):
    assert main(["models"]) == 0
    assert (
        [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == shipped_names() == SHIPPED
    )


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_cards_are_complete(name, capsys):
    assert main(["models", name.upper()]) == 0
    card = json.loads(capsys.readouterr().out)
    assert card["name"] == name
    assert set(card["uncertainty_s"]) == {"P", "S"}
    assert card["scores"]["dev"]["vertical"]["P"]["labels"] > 100
    if name != "sta-lta":
        assert set(card["training"]["traces_by_source"]) <= set(card["training"]["credit"])


def test_a_card_saved_by_a_windows_editor(copied):
    card_path(copied).write_bytes(card_path(copied).read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_model(copied).card == load_model("performer").card


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 3}, "too new: upgrade"),
        ({"sha256": "0" * 64}, "does not match its card.*checksum"),
        ({"input_shape": [22, 33, 1]}, r"does not match its card.*\[22, 33, 3\]"),
        ({"window_samples": 800}, "window_samples 800"),
        ({"classes": ["P", "S"]}, "output_shape"),
        ({"thresholds": {"three": {"P": 0.5, "S": 0.5}}}, "lacks 'vertical'"),
        ({"thresholds": {each: {"P": 95, "S": 0.5} for each in ("three", "vertical")}}, "three P threshold"),
        ({"uncertainty_s": {"P": [[0.5]]}}, "not a valid model card"),
        ({"area_reach_s": {"P": 1, "S": 1}}, "not a valid model card"),
        ({"lone_s_after_s": -1}, "lone_s_after_s"),
        ({"prominence_s": -1}, "prominence_s"),
        ({"highpass_hz": "2"}, "not a valid model card"),
        ({"treshold": 0.5}, "treshold"),
    ],
)
def test_a_wrong_card_is_refused_with_its_cause(copied, changes, cause):
    edit_card(copied, **changes)
    with pytest.raises(ModelError, match=cause):
        load_model(copied)


def test_missing_and_mistaken_files(copied):
    with pytest.raises(ModelError, match=r"no model 'phasenet'.*onset-net"):
        load_model("phasenet")
    with pytest.raises(ModelError, match="first run `shakepick convert"):
        load_model("weights.h5")
    card_path(copied).unlink()
    with pytest.raises(ModelError, match=r"keep the \.json file"):
        load_model(copied)


@pytest.mark.parametrize(
    ("numpy_version", "fix"), [("2.1.0", "pip install 'numpy<2'"), ("1.21.4", "2.13.0 on Bullseye")]
)
def test_a_runtime_that_cannot_work_names_the_fix(tmp_path, numpy_version, fix):
    (tmp_path / "tflite_runtime").mkdir()
    (tmp_path / "tflite_runtime/__init__.py").write_text("raise ImportError('GLIBC_2.34 not found')")
    program = (
        f"import sys, numpy; numpy.__version__ = {numpy_version!r}; sys.modules['ai_edge_litert'] = None;"
        "from shakepick.cli.main import main; sys.exit(main(['models', 'performer']))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert fix in done.stderr
    assert "Traceback" not in done.stderr
