"""Random traces of a data set's training split, read as they are needed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...edge.picking.grid import RATE_HZ, VERTICAL, samples
from ..datasets.reader import Dataset, TraceInfo
from ..errors import ConvertError

_CACHED_TRACES = 16_000
_LONGEST_SAMPLES = 120 * RATE_HZ
_SHORTEST_SAMPLES = 2 * RATE_HZ
_TRIES = 200
_STRAY_POWER_RATIO = 3.5
# Labels that another picker made count for less, so that its mistakes are not simply learnt.
_MODEL_LABEL_WEIGHT = 0.7
# Nearer than this, the first arrival is a crustal wave almost anywhere.
_CRUSTAL_KM, _KM_PER_S_MINUS_P = 100.0, 8.0
_HEAD_WAVE_KM = 200.0  # and farther than this, the first P is a Pn
_HEAD_WAVES = {"Pn", "Sn"}
# By phase: how much a head wave gains for each km, and what it loses on its way down, in a thin crust.
_HEAD_WAVE_GAIN_S = {"P": (1 / 6 - 1 / 8, 4.5), "S": (1 / 3.5 - 1 / 4.6, 7.0)}
_UNKNOWN_REGIONAL_KM = 300.0


@dataclass(frozen=True)
class Trace:
    """`waveform` is float32 [N E Z, sample], and `arrivals` are sample positions by phase."""

    number: int
    waveform: np.ndarray
    arrivals: dict[str, float]
    distance_km: float | None
    stray_onsets: tuple[int, ...] = ()  # of what may be other, unlabelled earthquakes
    # By phase: how many samples before its label an unlabelled head wave may lie.
    head_wave_leads: Mapping[str, int] = field(default_factory=dict)

    @property
    def has_horizontals(self) -> bool:
        return bool(self.waveform[:VERTICAL].any(axis=1).all())


_Entry = tuple[int, str, float]  # a trace's number, source and weight


class _Pool:
    """Trace numbers, drawn so that each source counts by the square root of its size."""

    def __init__(self, entries: Sequence[_Entry]) -> None:
        sizes = Counter(source for _, source, _ in entries)
        self.numbers = np.array([number for number, _, _ in entries], int)
        self._totals = np.cumsum([weight * sizes[source] ** -0.5 for _, source, weight in entries])

    def draw(self, rng: np.random.Generator) -> int:
        return int(self.numbers[np.searchsorted(self._totals, rng.random() * self._totals[-1])])


class Corpus:
    def __init__(
        self,
        dataset: Dataset,
        p_shifts_s: Mapping[str, float] | None = None,
        source_weights: Mapping[str, float] | None = None,
        held_out: Collection[str] = (),
    ) -> None:
        """`p_shifts_s` corrects sources whose P labels are known to be early or late."""
        source_weights, known_sources = source_weights or {}, set()
        self._dataset = dataset
        self._p_shifts_s = p_shifts_s or {}
        self.prefiltered_windows = dataset.prefiltered_windows
        self.phases: set[str] = set()
        self.sources: Counter[str] = Counter()
        quakes: list[_Entry] = []
        noise: list[_Entry] = []
        with_head_waves: list[_Entry] = []
        for number, info in enumerate(dataset.traces):
            known_sources.add(info.source)
            if info.split == "train" and (info.is_noise or info.arrivals) and info.source not in held_out:
                weight = _MODEL_LABEL_WEIGHT if info.label_origin == "model" else 1.0
                weight *= source_weights.get(info.source, 1.0)
                entry = (number, info.source, weight)
                (noise if info.is_noise else quakes).append(entry)
                if not info.is_noise and _HEAD_WAVES & _with_branches(info).keys():
                    with_head_waves.append(entry)
                self.phases.update(info.arrivals)
                self.sources[info.source] += 1
        if not quakes:
            raise ConvertError(
                "the train split has no trace with a P or S arrival: check its split and arrival columns"
            )
        named = {"--p-shift": self._p_shifts_s, "--source-weight": source_weights, "--hold-out": held_out}
        for flag, sources in named.items():
            for source in set(sources) - known_sources:
                raise ConvertError(
                    f"{flag} names {source!r}, but the sources are {', '.join(sorted(known_sources))}"
                )
        self._quakes, self._noise = _Pool(quakes), _Pool(noise)
        self._with_head_waves = _Pool(with_head_waves or quakes)
        self.quake_count, self.noise_count = len(quakes), len(noise)
        self._read = lru_cache(maxsize=_CACHED_TRACES)(self._read_uncached)

    def quake(self, rng: np.random.Generator, horizontals: bool = False, head_wave: bool = False) -> Trace:
        """If one can be found: a three-component trace with `horizontals`, a Pn or Sn with `head_wave`."""
        return self._draw(self._with_head_waves if head_wave else self._quakes, rng, horizontals)

    def noise(self, rng: np.random.Generator, horizontals: bool = False) -> Trace:
        """A noise trace or, in a data set with none, what comes before an earthquake."""
        if self.noise_count:
            return self._draw(self._noise, rng, horizontals)
        trace = self.quake(rng, horizontals)
        return Trace(trace.number, quiet_start(trace.waveform, trace.arrivals), {}, None)

    def noise_again(self, number: int) -> Trace | None:
        return self._read(number) if self.noise_count else None

    def _draw(self, pool: _Pool, rng: np.random.Generator, horizontals: bool) -> Trace:
        usable = None
        for attempt in range(_TRIES):
            usable = self._read(pool.draw(rng)) or usable
            if usable and (not horizontals or usable.has_horizontals or attempt >= 10):
                return usable
        raise ConvertError(
            f"{_TRIES} traces in a row were flat on the vertical, not finite or under 2 s: check the data"
        )

    def _read_uncached(self, number: int) -> Trace | None:
        info = self._dataset.traces[number]
        waveform = self._dataset.waveform(info).T
        shift = self._p_shifts_s.get(info.source, 0.0) * RATE_HZ
        arrivals = {
            phase: at + shift * phase.startswith("P")
            for phase, at in _with_branches(info).items()
            if 0 <= at < waveform.shape[1] and not info.is_noise
        }
        first = max(0, int(min(arrivals.values(), default=0)) - 30 * RATE_HZ)
        stop = max(first + _LONGEST_SAMPLES, int(max(arrivals.values(), default=0)) + 20 * RATE_HZ)
        waveform = waveform[:, first:stop]
        usable = waveform.shape[1] >= _SHORTEST_SAMPLES and np.isfinite(waveform).all()
        if not (usable and np.ptp(waveform[VERTICAL]) > 0 and (arrivals or info.is_noise)):
            return None
        if not self.prefiltered_windows:
            waveform = waveform - np.median(waveform, axis=1, keepdims=True)
        waveform = np.ascontiguousarray(waveform / np.abs(waveform).max(), np.float32)
        arrivals = {phase: at - first for phase, at in arrivals.items()}
        leads = {phase: _head_wave_lead(phase, info) for phase in info.maybe_preceded if phase in arrivals}
        return Trace(number, waveform, arrivals, info.distance_km, _stray_onsets(waveform, arrivals), leads)


def _with_branches(info: TraceInfo) -> dict[str, float]:
    """Where the labels name no branch, a near earthquake's are Pg and Sg, and a far one's first P is a Pn."""
    arrivals, distance_km = dict(info.arrivals), info.distance_km
    if distance_km is None and {"P", "S"} <= arrivals.keys():
        distance_km = (arrivals["S"] - arrivals["P"]) / RATE_HZ * _KM_PER_S_MINUS_P
    if distance_km is not None and distance_km < _CRUSTAL_KM and arrivals.keys() <= {"P", "S"}:
        arrivals.update({f"{phase}g": at for phase, at in info.arrivals.items()})
    is_first_p = "P" in arrivals and "P" not in info.maybe_preceded and "Pg" not in arrivals
    if is_first_p and (info.distance_km or 0) > _HEAD_WAVE_KM:
        arrivals.setdefault("Pn", arrivals["P"])
    return arrivals


def _head_wave_lead(phase: str, info: TraceInfo) -> int:
    gain_s_per_km, loss_s = _HEAD_WAVE_GAIN_S[phase]
    return samples(max(2.0, gain_s_per_km * (info.distance_km or _UNKNOWN_REGIONAL_KM) - loss_s))


def _stray_onsets(waveform: np.ndarray, arrivals: Mapping[str, float]) -> tuple[int, ...]:
    """Sharp rises well after the S label. Taught as noise, they make a network deaf to aftershocks."""
    s_arrivals = [at for phase, at in arrivals.items() if phase.startswith("S")]
    if not s_arrivals:
        return ()
    energy = np.cumsum(np.square(np.diff(waveform[VERTICAL]), dtype=np.float64))
    before, after = samples(1.5), samples(0.5)
    at = np.arange(int(max(s_arrivals)) + samples(2), len(energy) - after, samples(0.1))
    ratios = (energy[at + after] - energy[at]) / after / ((energy[at] - energy[at - before]) / before + 1e-30)
    return tuple(at[ratios > _STRAY_POWER_RATIO].tolist())


def quiet_start(waveform: np.ndarray, arrivals: Mapping[str, float], lead_samples: float = 0) -> np.ndarray:
    """The part before the earthquake. Where only S is labelled, P may lie well ahead of it."""
    first_phase = min(arrivals, key=arrivals.__getitem__)
    first = max(arrivals[first_phase] - lead_samples, arrivals[first_phase] / 4)
    return waveform[:, : max(8, int(first - 0.3 * RATE_HZ if first_phase.startswith("P") else first / 3))]
