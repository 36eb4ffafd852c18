"""Scenes: labelled stretches of filtered data of any length, composed from short traces."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ...edge.picking.balance import Balance
from ...edge.picking.filters import card_filter, filter_whole
from ...edge.picking.grid import EAST, NORTH, VERTICAL, samples
from ...models.card import BRANCHES, PHASES, Card
from . import augment
from .augment import log_uniform, mirrored, rms
from .corpus import Corpus, Trace, quiet_start
from .disturbances import add_disturbance
from .sources import Quake, distant, grown, teleseismic_level

_VERTICAL_ONLY_SHARE = 0.45
_NOISE_ONLY_SHARE = 0.27
_GROWN_SHARE, _DISTANT_SHARE = 0.12, 0.07
_DISTANT_AT_20_HZ_SHARE = 0.3  # the usual rate of the broadband channels that record them
_HEAD_WAVE_SHARE = 0.45  # for a model that names branches: they are so rare that it would call every P a Pg
_LARGEST_STRETCH_WITH_BRANCHES = 1.35
_HARD_NOISE_SHARE = 0.2
_SHARPENED_NOISE_SHARE = 0.3
_SETTLE = samples(0.3)
# Gains multiply along a sequence, or are reckoned from digital silence. Beyond this, squares would overflow.
_LOUDEST = 1e10


@dataclass
class Scene:
    """Positions are samples of `waveform` [N E Z, sample]."""

    waveform: np.ndarray
    arrivals: list[tuple[str, float]] = field(default_factory=list)
    # Phase, first and last sample of where an arrival must be but has no label.
    unlabelled: list[tuple[str, float, float]] = field(default_factory=list)
    distance_km: float | None = None
    noise_trace: int | None = None
    has_horizontals: bool = True


def _sharp_level(waveform: np.ndarray) -> float:
    """The vertical's level with the microseism taken off."""
    return rms(np.diff(waveform[VERTICAL])) if waveform.shape[1] > 1 else 1e-12


class SceneMaker:
    def __init__(self, corpus: Corpus, card: Card, rng: np.random.Generator) -> None:
        self._corpus, self._rng = corpus, rng
        self._filter = card_filter(card)
        self._names_branches = any(name in BRANCHES for name in card.classes)
        self._hard_noise: deque[int] = deque(maxlen=300)

    def mark_hard(self, noise_trace: int) -> None:
        """Draw this noise trace more often for a while: the network took it for an earthquake."""
        if self._hard_noise.count(noise_trace) < 4:
            self._hard_noise.append(noise_trace)

    def make(self, length: int, first_scored: int = 0) -> Scene:
        """A scene whose first earthquake, if it has any, begins about at `first_scored` or later."""
        rng = self._rng
        horizontals = rng.random() > _VERTICAL_ONLY_SHARE
        if rng.random() < _NOISE_ONLY_SHARE:
            scene, noise_level = self._noise_scene(length, horizontals)
        elif rng.random() < _DISTANT_SHARE / (1 - _NOISE_ONLY_SHARE):
            scene, noise_level = self._distant_scene(length, first_scored, horizontals)
        else:
            scene, noise_level = self._quake_scene(length, first_scored, horizontals)
        if not np.abs(scene.waveform).max() < _LOUDEST:
            return self.make(length, first_scored)
        for _ in range(rng.poisson((0.15 if scene.arrivals else 0.9) * length / samples(40))):
            add_disturbance(scene.waveform, noise_level, rng)
        scene.has_horizontals &= horizontals
        if scene.has_horizontals:
            self._spoil_horizontals(scene.waveform, noise_level)
            scene.waveform = Balance()(filter_whole(self._filter, self._record(scene.waveform)))
        else:
            vertical = filter_whole(self._filter, self._record(scene.waveform[VERTICAL:]))
            scene.waveform = np.concatenate([np.zeros((VERTICAL, length), np.float32), vertical])
        return scene

    def _spoil_horizontals(self, waveform: np.ndarray, noise_level: float) -> None:
        rng, chance = self._rng, self._rng.random()
        if chance < 0.02:  # one is lost, and the picker copies the other
            waveform[NORTH] = waveform[EAST]
        elif chance < 0.05:  # one hisses
            waveform[rng.integers(VERTICAL)] = 30 * noise_level * rng.normal(size=waveform.shape[1])
        elif chance < 0.15:
            waveform[:VERTICAL] *= log_uniform(rng, 0.1, 10)
        elif chance < 0.22:
            waveform[rng.integers(VERTICAL)] *= log_uniform(rng, 0.25, 4)

    def _record(self, waveform: np.ndarray) -> np.ndarray:
        """Pass ground motion through an imperfect digitizer."""
        rng = self._rng
        if rng.random() < 0.1 and waveform.any():
            # The louder the record, the deeper it may be cut.
            peak, usual = np.abs(waveform).max(), np.median(np.abs(waveform[:, : samples(3)]))
            limit = log_uniform(rng, min(max(300 * usual, 0.002 * peak), 0.2 * peak), 0.7 * peak)
            waveform = np.clip(waveform, -limit, limit)
        if rng.random() < 0.22:
            waveform = augment.band_limit(
                waveform, int(rng.integers(*((15, 24) if rng.random() < 0.7 else (7, 12))))
            )
        return waveform

    def _noise_like(self, trace: Trace, length: int) -> np.ndarray:
        rng = self._rng
        factor = log_uniform(rng, 0.6, 1.6) if rng.random() < 0.5 else 1.0
        waveform = trace.waveform
        if not trace.has_horizontals:
            waveform = np.stack(
                [mirrored(waveform, rng.integers(10_000), waveform.shape[1])[VERTICAL] for _ in "NEZ"]
            )
        elif rng.random() < 0.3:
            waveform = waveform[rng.permutation(3)]
        if waveform.shape[1] > 4 * _SETTLE:
            waveform = augment.stretch(waveform, factor)[0][:, _SETTLE:-_SETTLE]
        first = rng.integers(-length // 2, max(1, waveform.shape[1] - length // 2))
        return augment.colour(augment.turn(mirrored(waveform, first, length), rng), rng)

    def _noise_scene(self, length: int, horizontals: bool) -> tuple[Scene, float]:
        rng, trace = self._rng, None
        if self._hard_noise and rng.random() < _HARD_NOISE_SHARE:
            trace = self._corpus.noise_again(self._hard_noise[rng.integers(len(self._hard_noise))])
        trace = trace or self._corpus.noise(rng, horizontals)
        waveform = self._noise_like(trace, length)
        level = _sharp_level(waveform)
        if rng.random() < _SHARPENED_NOISE_SHARE:
            waveform = augment.sharpen(waveform, rng)
        if rng.random() < 0.3:
            self._add_noise(waveform, level * log_uniform(rng, 0.1, 1), horizontals)
        return Scene(waveform, noise_trace=trace.number), level

    def _add_noise(self, waveform: np.ndarray, level: float, horizontals: bool) -> None:
        noise = self._noise_like(self._corpus.noise(self._rng, horizontals), waveform.shape[1])
        waveform += noise * (level / _sharp_level(noise))

    def _distant_scene(self, length: int, first_scored: int, horizontals: bool) -> tuple[Scene, float]:
        rng, trace = self._rng, self._corpus.quake(self._rng, horizontals)
        if trace.arrivals.get("P", 0) < samples(1) or trace.head_wave_leads:
            return self._quake_scene(length, first_scored, horizontals)
        quake = distant(Quake(augment.turn(trace.waveform, rng), trace.arrivals), rng)
        p, at = (
            int(quake.arrivals["P"]),
            int(rng.integers(first_scored, max(first_scored + 1, length * 7 // 10))),
        )
        quiet = quiet_start(quake.waveform, quake.arrivals)
        motion = _extended(quake.waveform, quiet, p - at, length, samples(log_uniform(rng, 5, 25)))
        noise = self._noise_like(self._corpus.noise(rng, horizontals), length)
        onset = quake.waveform[:, p : p + samples(2.5)]
        gain = log_uniform(rng, 2.5, 150) * teleseismic_level(noise) / teleseismic_level(onset)
        # A weak wave under a noise of higher pitch is for no picker to see.
        gain = max(gain, 1.5 * rms(np.diff(noise[VERTICAL])) / teleseismic_level(onset))
        waveform = noise + np.float32(gain) * motion
        if rng.random() < _DISTANT_AT_20_HZ_SHARE:
            waveform = augment.band_limit(waveform, int(rng.integers(5, 10)))
        return Scene(waveform, [("P", at)], has_horizontals=trace.has_horizontals), _sharp_level(noise)

    def _quake_scene(self, length: int, first_scored: int, horizontals: bool) -> tuple[Scene, float]:
        rng = self._rng
        scene = Scene(np.zeros((3, length), np.float32))
        span = min(length - first_scored, samples(50))
        at = int(first_scored + span * rng.uniform(-0.1, 0.6))
        levels: list[tuple[float, float]] = []
        while at < length and (not levels or rng.random() < (0.6 if at > length - samples(30) else 0.85)):
            wants_head_wave = self._names_branches and rng.random() < _HEAD_WAVE_SHARE
            trace = self._corpus.quake(rng, horizontals, wants_head_wave)
            scene.has_horizontals &= trace.has_horizontals
            levels.append(self._add_quake(scene, trace, at, is_first=not levels))
            at = int(max(position for _, position in scene.arrivals) + samples(log_uniform(rng, 2.5, 28)))
        noise_level, onset_level = levels[0][0], min(onset for _, onset in levels)
        if rng.random() < 0.6:
            added = onset_level / log_uniform(rng, 1.0, 30)
            self._add_noise(scene.waveform, added, horizontals)
            noise_level = float(np.hypot(noise_level, added))
        if len(levels) > 1:
            scene.distance_km = None
        return scene, noise_level

    def _add_quake(self, scene: Scene, trace: Trace, at: int, is_first: bool) -> tuple[float, float]:
        """Add an earthquake whose first label lies at `at`. Gives the level of its noise and its onset."""
        rng, length = self._rng, scene.waveform.shape[1]
        quake, factor = self._varied(trace)
        lead = factor * trace.head_wave_leads.get("P", 0)
        quiet = quiet_start(quake.waveform, quake.arrivals, lead)
        if rng.random() < _GROWN_SHARE and not lead and _can_grow(quake):
            quake = grown(quake, quiet, rng, log_uniform(rng, 0.4, 7), log_uniform(rng, 0.04, 0.9))
        waveform, arrivals = quake.waveform, quake.arrivals
        first = int(min(arrivals.values()))
        onset_level = _sharp_level(waveform[:, first : first + samples(1)])
        noise_level = _sharp_level(quiet)
        placed = _extended(waveform, quiet, first - at, length, samples(log_uniform(rng, 3, 12)))
        gain = 1 / onset_level
        if not is_first:
            before = _sharp_level(scene.waveform[:, max(0, at - samples(1)) : at + samples(1)])
            # Its own noise fades in ahead of it, and must not stand out as an onset.
            gain = min(before * log_uniform(rng, 2, 40) / onset_level, 2 * before / noise_level)
            placed *= np.clip((np.arange(length) - at + samples(4)) / samples(3), 0, 1).astype(np.float32)
        scene.waveform += gain * placed
        scene.distance_km = trace.distance_km and trace.distance_km * factor
        scene.arrivals += [(phase, position - first + at) for phase, position in arrivals.items()]
        scene.unlabelled += [(phase, a - first + at, b - first + at) for phase, a, b in quake.unlabelled]
        return gain * noise_level, gain * onset_level

    def _varied(self, trace: Trace) -> tuple[Quake, float]:
        """Also gives the factor by which it is slowed down."""
        rng, chance = self._rng, self._rng.random()
        # Slowing a local earthquake down makes a fair likeness of a regional one.
        is_near = max(trace.arrivals.values()) - min(trace.arrivals.values()) < samples(15)
        if chance < 0.3:
            factor = 1.0
        elif chance < 0.88 or not is_near:
            factor = log_uniform(rng, 0.6, 1.6 if is_near else 1.3)
        else:
            factor = rng.uniform(1.6, 2.8)
        waveform, factor = augment.stretch(trace.waveform, factor)
        waveform = augment.colour(augment.turn(waveform, rng), rng)
        cut = _SETTLE if min(trace.arrivals.values()) * factor > 4 * _SETTLE else 0
        arrivals = {phase: position * factor - cut for phase, position in trace.arrivals.items()}
        if factor > _LARGEST_STRETCH_WITH_BRANCHES:  # a slow Pg looks like a Pn
            arrivals = {
                name: at for name, at in arrivals.items() if name in PHASES or at != arrivals.get(name[0])
            }
        unlabelled = [(phase, a * factor - cut, b * factor - cut) for phase, a, b in _unlabelled(trace)]
        stop = max(waveform.shape[1] - cut, int(max(arrivals.values())) + cut + 2)
        return Quake(waveform[:, cut:stop], arrivals, unlabelled), factor


def _can_grow(quake: Quake) -> bool:
    return samples(1) < quake.arrivals.get("P", 0) < quake.waveform.shape[1] - samples(8)


def _unlabelled(trace: Trace) -> list[tuple[str, float, float]]:
    """Phase, first and last sample of where this trace may hold an arrival that has no label."""
    spans, first, margin = [], min(trace.arrivals.values()), samples(0.2)
    farthest = samples(max(25, (trace.distance_km or 0) / 6))
    for phase, reach in zip(PHASES, ((-farthest, -margin), (margin, farthest)), strict=True):
        if not any(name.startswith(phase) for name in trace.arrivals):
            spans.append((phase, first + reach[0], first + reach[1]))
    for phase, lead in trace.head_wave_leads.items():
        spans.append((phase, trace.arrivals[phase] - lead, trace.arrivals[phase] - samples(0.8)))
    for onset in trace.stray_onsets:
        spans.append(("P", onset - samples(0.4), onset + samples(0.6)))
        spans.append(("S", onset - samples(0.4), onset + samples(4)))
    return spans


def _extended(waveform: np.ndarray, quiet: np.ndarray, first: int, count: int, decay: int) -> np.ndarray:
    """Samples `first` onwards of a trace that is preceded by its own noise and dies away into it."""
    extended = mirrored(quiet, first, count)
    length = waveform.shape[1]
    start, stop = max(0, first), min(length, first + count)
    if stop > start:
        extended[:, start - first : stop - first] = waveform[:, start:stop]
    beyond = first + count - max(length, first)
    if beyond > 0:
        coda = waveform[:, -samples(3) :]
        offset = max(0, first - length)
        share = np.exp(-np.arange(offset, offset + beyond, dtype=np.float32) / decay)
        extended[:, -beyond:] *= np.sqrt(1 - share**2)
        extended[:, -beyond:] += share * mirrored(coda, coda.shape[1] + offset, beyond)
    return extended
