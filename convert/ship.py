"""For maintainers: make trained weights one of the shipped models, in an editable install.

python -m shakepick.convert.ship WEIGHTS DATA --max-false-per-hour N
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..models.card import Card
from ..models.loader import SHIPPED_FOLDER, Model
from .architectures import default_card
from .datasets.reader import Dataset, open_dataset
from .evaluation.curves import curve
from .evaluation.remembering_model import RememberingModel
from .evaluation.trial import Trial
from .evaluation.tuning import fitted_card, scored_card
from .export.calibration import load_calibration
from .export.conversion import convert, write_model
from .weights import TRAINED_FOLDER, load_weights, save_weights

_TRAIN_NOISE_TRACES = 800
_LOWEST_THRESHOLD = 0.25
_SMALL_F1_LOSS = 0.01


def _rows_beside_dev(
    dataset: Dataset, card: Card, max_traces: int | None, restless_sources: Collection[str]
) -> list[int]:
    """The sources that were kept out of training, and noise from the train split, as dev has little."""
    unseen, rng = card.training.get("held_out_sources", ()), np.random.default_rng(0)
    held_out = [info.row for info in dataset.traces if info.source in unseen]
    # The trial would drop restless noise too, but only after it had used up places in the sample.
    train = [info for info in dataset.traces if info.split == "train" and info.source not in restless_sources]
    noise = [info.row for info in train if info.is_noise]
    return [
        *rng.permutation(held_out)[:max_traces],
        *rng.permutation(noise)[: max_traces or _TRAIN_NOISE_TRACES],
    ]


def tuned_card(
    model: Model,
    data: Path,
    max_false_per_hour: float,
    max_traces: int | None,
    restless_sources: Collection[str] = (),
) -> Card:
    dataset = open_dataset(data)
    # Both trials hold the dev split, so they share one memory.
    on_dev = partial(
        Trial, RememberingModel(model), dataset, "dev", max_traces, restless_sources=restless_sources
    )
    extra_rows = _rows_beside_dev(dataset, model.card, max_traces, restless_sources)
    lowest = _LOWEST_THRESHOLD if model.has_network else None
    trial = on_dev(extra_rows=extra_rows, survey_threshold=lowest, labelled_only=True)
    card = fitted_card(trial, max_false_per_hour)
    # Three-component noise is the easier test, so the vertical's P threshold is taken where it costs little.
    three, vertical = card.thresholds["three"], card.thresholds["vertical"]
    own_f1, stricter_f1 = curve(trial.rough_survey()["three"], "P", np.array([three["P"], vertical["P"]])).f1
    if vertical["P"] > three["P"] and stricter_f1 > own_f1 - _SMALL_F1_LOSS:
        three["P"] = vertical["P"]
    return scored_card(on_dev(), card, max_false_per_hour)


def _sources(training: dict[str, Any]) -> set[str]:
    earlier = training.get("fine_tuned_from")
    own = {*training.get("traces_by_source", ()), *training.get("held_out_sources", ())}
    return own | _sources(earlier) if isinstance(earlier, dict) else own


def ship(
    weights: str,
    data: Path,
    max_false_per_hour: float,
    max_traces: int | None,
    restless_sources: Collection[str] = (),
) -> Card:
    network, card = load_weights(weights)
    credit = json.loads((TRAINED_FOLDER / "credit.json").read_text())
    credit = {source: credit[source] for source in sorted(_sources(card.training) & credit.keys())}
    card = replace(
        default_card(card.architecture, **card.options), training={**card.training, "credit": credit}
    )
    content, card = convert(network, card, load_calibration(card, []))
    card = tuned_card(Model(card, content), data, max_false_per_hour, max_traces, restless_sources)
    write_model(SHIPPED_FOLDER / f"{card.name}.tflite", content, card)
    # The weights keep the thresholds, so that converting them again gives a model that is ready to use.
    float_card = replace(card, sha256="", conversion={}, scores={})
    save_weights(TRAINED_FOLDER / f"{card.name}.h5", network, float_card)
    return card


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weights")
    parser.add_argument("data", type=Path)
    parser.add_argument("--max-false-per-hour", type=float, required=True)
    parser.add_argument("--max-traces", type=int, help="of dev, and of train noise: for a slow model")
    parser.add_argument("--restless-sources", nargs="+", default=(), help="whose noise holds earthquakes")
    print(json.dumps(ship(**vars(parser.parse_args())).thresholds))
