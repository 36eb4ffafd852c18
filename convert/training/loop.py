"""The optimisation loop: loss, schedule, weight averaging, progress and checkpoints."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import keras
import numpy as np
import tensorflow as tf

from ...models.card import Card
from ..errors import ConvertError
from .batches import SequenceBatches, WindowBatches, phase_classes
from .muon import Muon

log = logging.getLogger(__name__)

_WARM_UP = 0.02
_COOL_DOWN = 0.6
_AVERAGE_EVERY_STEPS = 20
_REPORT_EVERY_S = 30
_CHECKPOINT_EVERY_S = 120
# Noise that looks surer than this often holds a small earthquake, and drilling on it makes a model deaf.
_HARD_PROBABILITY, _SUSPECT_PROBABILITY = 0.3, 0.65


@dataclass(frozen=True)
class Schedule:
    """Training ends after `steps`, or else after `minutes` of CPU time."""

    steps: int | None
    minutes: float
    batch_size: int
    learning_rate: float
    weight_decay: float
    phase_weight: float  # how much more an arrival counts in the loss than its absence


@dataclass
class Progress:
    steps: int = 0
    cpu_s: float = 0.0

    def fraction(self, schedule: Schedule) -> float:
        return self.steps / schedule.steps if schedule.steps else self.cpu_s / (60 * schedule.minutes)


def _by_position(card: Card, logits: tf.Tensor) -> tf.Tensor:
    """Any model's logits as [example, position, class]."""
    count = len(card.classes)
    if card.kind == "streaming":
        logits = tf.transpose(tf.reshape(logits, (len(logits), -1, count, card.shift_samples)), (0, 1, 3, 2))
    return tf.reshape(tf.cast(logits, tf.float32), (len(logits), -1, count))


def _loss(
    card: Card, logits: tf.Tensor, targets: tf.Tensor, weights: tf.Tensor, phase_weight: float
) -> tuple[tf.Tensor, tf.Tensor]:
    """Cross-entropy, and the probabilities of the phases."""
    if card.activation == "sigmoid":
        losses = weights * tf.nn.weighted_cross_entropy_with_logits(targets, logits, phase_weight)
        return tf.reduce_mean(tf.reduce_sum(losses, -1)), tf.sigmoid(logits)
    logs = tf.nn.log_softmax(logits)
    phases, noise = logs[..., :-1], logs[..., -1:]
    targets = weights * targets / tf.maximum(tf.reduce_sum(targets, -1, keepdims=True), 1)
    # Where a phase has no label, it is as good an answer as noise.
    otherwise = tf.reduce_logsumexp(tf.concat([phases - 1e4 * weights, noise], -1), -1)
    losses = phase_weight * tf.reduce_sum(targets * phases, -1) + (1 - tf.reduce_sum(targets, -1)) * otherwise
    return -tf.reduce_mean(losses), tf.exp(phases)


def _step_function(
    network: keras.Model, card: Card, schedule: Schedule, optimizer: keras.Optimizer
) -> Callable:
    def step(inputs: tf.Tensor, targets: tf.Tensor, weights: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        with tf.GradientTape() as tape:
            logits = _by_position(card, network(inputs, training=True))
            loss, probabilities = _loss(card, logits, targets, weights, schedule.phase_weight)
        optimizer.apply(tape.gradient(loss, network.trainable_variables), network.trainable_variables)
        return loss, tf.reduce_max(probabilities, (1, 2))

    return tf.function(step, jit_compile=card.architecture == "onset-net")


def _rate_share(fraction: float) -> float:
    return max(0.01, min(fraction / _WARM_UP, 1, (1 - fraction) / _COOL_DOWN))


def fit(
    network: keras.Model,
    card: Card,
    batches: SequenceBatches | WindowBatches,
    schedule: Schedule,
    progress: Progress,
    checkpoint: Callable[[list[np.ndarray]], object],
) -> list[np.ndarray]:
    """Train from `progress` to the schedule's end, and give the running average of the weights."""
    if card.classes[: len(phase_classes(card))] != phase_classes(card):
        raise ConvertError(f"cannot train {card.name}: its card must list the phases before noise")
    optimizer = Muon(schedule.learning_rate, schedule.weight_decay, beta_2=0.99, global_clipnorm=1.0)
    optimizer.exclude_from_weight_decay([v for v in network.trainable_variables if len(v.shape) < 2])
    optimizer.build(network.trainable_variables)
    step = _step_function(network, card, schedule, optimizer)
    average, losses = network.get_weights(), []
    first_step, reported, saved = progress.steps, time.monotonic(), time.monotonic()
    while progress.fraction(schedule) < 1:
        started = time.process_time()
        # A resumed run has lost the optimizer's moments, so it warms up again too.
        warmth = min(1, (progress.steps - first_step + 1) / 20)
        optimizer.learning_rate = schedule.learning_rate * warmth * _rate_share(progress.fraction(schedule))
        batch = batches(schedule.batch_size)
        loss, peaks = step(batch.inputs, batch.targets, batch.weights)
        losses.append(float(loss))
        if not math.isfinite(losses[-1]):
            raise ConvertError("the loss is no longer finite: use --resume with a lower --learning-rate")
        for trace, peak in zip(batch.noise_traces, peaks.numpy(), strict=True):
            if trace is not None and _HARD_PROBABILITY < peak < _SUSPECT_PROBABILITY:
                batches.scenes.mark_hard(trace)
        progress.steps += 1
        if progress.steps > first_step + 1:  # the first step is mostly compilation
            progress.cpu_s += time.process_time() - started
        finished = progress.fraction(schedule) >= 1
        if progress.steps % _AVERAGE_EVERY_STEPS == 0 or finished:
            # The average reaches back over about a twentieth of the run.
            share = min(1, 20 * _AVERAGE_EVERY_STEPS / (progress.steps - first_step))
            average = [
                old + share * (new - old) for old, new in zip(average, network.get_weights(), strict=True)
            ]
        if time.monotonic() - reported > _REPORT_EVERY_S or finished:
            done = min(1, progress.fraction(schedule))
            log.info("%3.0f%%  step %d  loss %.5f", 100 * done, progress.steps, np.mean(losses))
            reported, losses = time.monotonic(), []
        if time.monotonic() - saved > _CHECKPOINT_EVERY_S:
            checkpoint(average)
            saved = time.monotonic()
    return average
