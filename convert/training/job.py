"""One training run, from a data set to a weights file."""

from __future__ import annotations

import dataclasses
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ...models.card import BRANCHES, Card
from ..architectures import build_network, default_card
from ..datasets.reader import open_dataset
from ..errors import ConvertError
from ..networks.onset_net import MEMORY_FILTERS, context_samples
from ..weights import load_weights, save_weights
from .batches import SequenceBatches, Teacher, WindowBatches
from .corpus import Corpus
from .loop import Progress, Schedule, fit

log = logging.getLogger(__name__)

_FINE_TUNING_RATE_SHARE = 0.2
# A published classifier says 0.99 where it is right half the time, so its logits are tempered.
_TEACHER_NOISE_BONUS, _TEACHER_TEMPERATURE = 2.0, 1.5


@dataclass(frozen=True)
class _Recipe:
    batch_size: int
    learning_rate: float
    crop_samples: int | None = None
    weight_decay: float = 0.05
    phase_weight: float = 1.0


_RECIPES = {
    "onset-net": _Recipe(8, 2e-3, 7200, phase_weight=1.5),
    "performer": _Recipe(192, 2e-3, weight_decay=0.02),
    "spec-cnn": _Recipe(128, 2e-3),
    "gpd": _Recipe(96, 1e-3),
    "epick": _Recipe(8, 3e-3, 2560, phase_weight=2.0),
    "regional-lstm": _Recipe(8, 2e-3, 4500, phase_weight=2.0),
    "cnn-transformer": _Recipe(8, 1.5e-3, 3000, phase_weight=2.0),
}


@dataclass(frozen=True)
class TrainingJob:
    """The options of `shakepick train`. None takes the architecture's own value."""

    data: Path
    out: Path
    architecture: str | None = None
    start_from: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    teacher: str | None = None
    steps: int | None = None
    minutes: float = 10.0
    batch_size: int | None = None
    learning_rate: float | None = None
    crop_s: float | None = None
    p_shifts_s: dict[str, float] = field(default_factory=dict)
    bfloat16: bool = False
    resume: bool = False
    seed: int = 0
    source_weights: dict[str, float] = field(default_factory=dict)
    held_out: tuple[str, ...] = ()

    @property
    def checkpoint(self) -> Path:
        return self.out.with_suffix(".checkpoint.h5")


def _starting_point(job: TrainingJob, corpus: Corpus) -> tuple[keras.Model, Card]:
    if job.resume and not job.checkpoint.exists():
        raise ConvertError(f"there is no checkpoint {job.checkpoint}: start without --resume")
    if job.checkpoint.exists() and not job.resume:
        raise ConvertError(
            f"{job.checkpoint} holds an unfinished run: add --resume, or delete it to start afresh"
        )
    origin = job.checkpoint if job.resume else job.start_from
    if origin is None:
        architecture, options = job.architecture or "performer", dict(job.options)
        if architecture == "regional-lstm":
            options["phases"] = _labelled_phases(corpus)
        if architecture == "onset-net":
            options["memory_filters"] = MEMORY_FILTERS
        card = default_card(architecture, **options)
        return build_network(card), card
    network, card = load_weights(origin)
    if job.architecture not in (None, card.architecture):
        raise ConvertError(f"{origin} holds {card.architecture}, not {job.architecture}: leave out --model")
    if job.options and not job.resume:
        raise ConvertError("--from keeps the network's shape: leave out --no-attention and --distance-unit")
    # What was measured of the old weights does not hold for the new.
    fresh = default_card(card.architecture, **card.options)
    training = card.training if job.resume else {"fine_tuned_from": card.training or card.name}
    return network, dataclasses.replace(fresh, training=training)


def _labelled_phases(corpus: Corpus) -> list[str]:
    """The branches of each phase where the data name them, else the phase itself."""
    by_phase = {phase: [b for b in BRANCHES if b in corpus.phases and b[0] == phase] for phase in "PS"}
    return [name for phase, branches in by_phase.items() for name in branches or [phase]]


def _teacher(name: str, student: Card) -> Teacher:
    network, card = load_weights(name)
    if (card.kind, card.features, card.highpass_hz) != (student.kind, student.features, student.highpass_hz):
        raise ConvertError(
            f"{name} cannot teach {student.architecture}: it must be a classifier of the same input"
        )
    is_published = card.thresholds["three"]["P"] > 0.94
    bonus, temperature = (_TEACHER_NOISE_BONUS, _TEACHER_TEMPERATURE) if is_published else (0.0, 1.0)
    bias = tf.constant([0, 0, bonus])
    predict = tf.function(lambda windows: tf.nn.softmax((network(windows) + bias) / temperature))
    return lambda windows: predict(windows).numpy()


def _cropped(card: Card, job: TrainingJob) -> Card:
    """The same network on a shorter window, which holds more arrivals for the same work."""
    crop = _RECIPES[card.architecture].crop_samples
    if crop is None:
        return card
    if job.crop_s is not None:
        unit = {"epick": 512, "cnn-transformer": 200}.get(card.architecture, 8)
        crop = unit * round(100 * job.crop_s / unit)
    options = {**card.options, "window_samples": crop}
    if card.kind == "streaming":
        if crop <= context_samples():
            raise ConvertError(f"--crop-s {crop / 100:g} is shorter than what onset-net sees: raise it")
        options["is_padded"] = True
    return default_card(card.architecture, **options)


def _batches(job: TrainingJob, corpus: Corpus, card: Card, seed: int) -> SequenceBatches | WindowBatches:
    rng = np.random.default_rng(seed)
    if card.kind == "classifier":
        return WindowBatches(corpus, card, rng, _teacher(job.teacher, card) if job.teacher else None)
    if corpus.prefiltered_windows:
        raise ConvertError(
            f"{job.data} holds 4 s windows, too short for {card.architecture}: "
            "train performer, spec-cnn or gpd"
        )
    if job.teacher:
        raise ConvertError("--teacher works for performer, spec-cnn and gpd only")
    return SequenceBatches(corpus, card, rng)


def train(job: TrainingJob) -> Card:
    """Train, write the weights to `job.out`, and give their card."""
    job.out.parent.mkdir(parents=True, exist_ok=True)
    keras.utils.set_random_seed(job.seed)
    corpus = Corpus(open_dataset(job.data), job.p_shifts_s, job.source_weights, job.held_out)
    network, card = _starting_point(job, corpus)
    recipe, cropped = _RECIPES[card.architecture], _cropped(card, job)
    rate_share = _FINE_TUNING_RATE_SHARE if "fine_tuned_from" in card.training else 1
    schedule = Schedule(
        job.steps,
        job.minutes,
        job.batch_size or recipe.batch_size,
        job.learning_rate or recipe.learning_rate * rate_share,
        recipe.weight_decay,
        recipe.phase_weight,
    )
    progress = Progress(card.training.get("steps", 0), 60 * card.training.get("cpu_minutes", 0.0))
    batches = _batches(job, corpus, cropped, job.seed + progress.steps)
    keras.config.set_dtype_policy("mixed_bfloat16" if job.bfloat16 else "float32")
    try:
        learner = build_network(cropped)
    finally:
        keras.config.set_dtype_policy("float32")
    twins = [network.get_layer(layer.name) for layer in learner.layers if layer.weights]
    variables = [variable for layer in twins for variable in layer.weights]  # in the learner's order
    learner.set_weights([variable.numpy() for variable in variables])

    def save(path: Path, weights: list[np.ndarray]) -> Card:
        record = {
            **card.training,
            "data": job.data.resolve().name,
            "traces_by_source": dict(corpus.sources.most_common(100)),
            "source_weights": job.source_weights,
            "held_out_sources": sorted(job.held_out),
            "teacher": job.teacher and Path(job.teacher).name,
            "steps": progress.steps,
            "batch_size": schedule.batch_size,
            "cpu_minutes": round(progress.cpu_s / 60, 2),
            "seed": job.seed,
        }
        saved = dataclasses.replace(card, name=job.out.stem, training=record)
        for variable, values in zip(variables, weights, strict=True):
            variable.assign(values)
        save_weights(path, network, saved)
        return saved

    log.info(
        "training %s (%s parameters) on %d earthquake and %d noise traces; checkpoints go to %s",
        *(
            card.architecture,
            f"{network.count_params():,}",
            corpus.quake_count,
            corpus.noise_count,
            job.checkpoint,
        ),
    )
    weights = fit(
        learner, cropped, batches, schedule, progress, lambda weights: save(job.checkpoint, weights)
    )
    trained = save(job.out, weights)
    job.checkpoint.unlink(missing_ok=True)
    return trained
