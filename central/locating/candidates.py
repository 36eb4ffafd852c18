"""Grows a group of picks into a candidate event, and weighs it against chance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .background import Background
from .branches import LAG_ERROR, are_crustal, crustal_lag_s, has_crustal_waves
from .detection import Detection, detection
from .fitting import Fit, fit, spread_starts
from .misfit import STRETCH, TIME, Misfit, expected_spread_s, log_t_density, predict
from .network import MIN_SITES
from .readings import likely_readings
from .region import SLOWEST_S_KM_S, Region
from .repeats import Template
from .seismicity import Seismicity
from .travel_times import BOTH_PHASES
from .wavefronts import Front, FrontFitter
from .window import Window, best_of_each

_MAX_ROUNDS = 6
_MAX_SPREADS = 4.5  # a pick farther than this from its predicted time is not the event's
_HOPELESS_SCORE = -12.0
_GUESSED_BRANCH_COST = 0.7  # a pick that may be either of two waves has two chances to fit
_RIVAL_SCORE = 4.0  # another reading that scores less by more than this is of no account
_GUESSED_PRIOR = -9.0  # of an event in one cell
_GUESSED_GAIN = 1.0  # for each spare pick, once it is fitted
_CODA_RATE_PER_S = 0.03
_CODA_S = 6.0  # the least time in which that rate falls to a third
_ECHO_SHARE = 0.3  # the chance of a second pick, of either phase, at an arrival


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    scatter: float
    detection: Detection
    # The hypocentre that another reading of its picks gives, if nearly as good.
    rival: np.ndarray | None = None

    @property
    def picks(self) -> np.ndarray:
        return self.fit.picks

    def site_count(self, phase: int) -> int:
        window = self.fit.misfit.window
        return len(set(window.site[self.picks[window.phase[self.picks] == phase]].tolist()))


class Judge:
    """Knows which picks of a window are still free, and how likely each is to be noise."""

    def __init__(
        self,
        region: Region,
        window: Window,
        background: Background,
        seismicity: Seismicity,
        range_factors: np.ndarray | None = None,
    ) -> None:
        self.region, self.window, self.background = region, window, background
        self._seismicity, self._range_factors = seismicity, range_factors
        self.fronts = FrontFitter(region, window, background)
        self.free = np.ones(len(window.picks), dtype=bool)

    def candidate(self, source_km: np.ndarray, picks: np.ndarray) -> Candidate | None:
        """Fits from several starts, and lets the picks settle. None if too few are left."""
        picks = picks[self.free[picks]]
        if not self._are_enough(picks):
            return None
        misfit = Misfit(self.region, self.window, picks, source_km)
        return self._reread(self.settled(fit(misfit, spread_starts(misfit, source_km))))

    def is_promising(self, source_km: np.ndarray, picks: np.ndarray, spread_s: float) -> bool:
        """Whether picks whose origin times there agree to `spread_s` are worth a fit, at a guess."""
        if not self._are_enough(picks):
            return False
        guess = self._detection(source_km, picks).log_likelihood + _GUESSED_PRIOR
        guess -= np.log(spread_s * self.background.rate_per_s[picks]).sum()
        return bool(guess + _GUESSED_GAIN * (len(picks) - 4) > self.region.settings.min_score)

    def repeat(self, template: Template, picks: np.ndarray) -> Candidate | None:
        """As `candidate`, for picks that point to where the template lies, which is start enough."""
        picks, model = picks[self.free[picks]], template.model
        if not self._are_enough(picks):
            return None
        scatter = max(template.scatter, 1.0)
        misfit = Misfit(self.region, self.window, picks, model[:3], scatter)
        start = model.copy()
        start[TIME] += np.sort(misfit.predict(start)[0])[len(picks) // 2]
        return self._reread(self.settled(fit(misfit, start), scatter, is_weighed=True))

    def revised(self, candidate: Candidate, *, from_afresh: bool = True) -> Candidate | None:
        """With the picks that are free now. Afresh, it looks for other minima too."""
        model, region = candidate.fit.model, candidate.fit.misfit.region
        if not self._are_enough(candidate.picks[self.free[candidate.picks]]):
            return None
        picks, crustal = self._gather(candidate)
        if not self._are_enough(picks):
            return None
        misfit = Misfit(region, self.window, picks, model[:3], crustal=crustal)
        starts = np.vstack((model, spread_starts(misfit, model[:3]))) if from_afresh else model
        return self._reread(self.settled(fit(misfit, starts)))

    def best_reading(self, readings: Sequence[Candidate]) -> Candidate:
        """Of the ways to take one source's picks for waves. Its rival is the farthest close runner-up."""
        best = max(readings, key=self.score)
        least_score = self.score(best) - _RIVAL_SCORE
        rivals = [each.fit.model for each in readings if each is not best and self.score(each) > least_score]
        rival = max(rivals, key=lambda model: math.dist(model[:2], best.fit.model[:2]), default=None)
        return replace(best, rival=rival)

    def _reread(self, candidate: Candidate | None) -> Candidate | None:
        """Tries its far picks as first arrivals, and as Pg and Sg."""
        if candidate is None or self.score(candidate) < self.region.settings.min_score:
            return candidate
        others = [self.settled(fit(*each)) for each in likely_readings(candidate.fit)]
        return self.best_reading([candidate, *filter(None, others)]) if others else candidate

    def settled(self, first: Fit, scatter: float = 1.0, *, is_weighed: bool = False) -> Candidate | None:
        """Takes in and lets go of picks, until they settle. None if too few are left.

        `is_weighed` says that the first fit's weights are those of a place near where it ended.
        """
        current = self._assess(first, scatter)
        if len(first.picks) <= self.region.settings.min_picks + 1 and self.score(current) < _HOPELESS_SCORE:
            return None
        for round_count in range(_MAX_ROUNDS):
            picks, crustal = self._gather(current)
            scatter = current.fit.rescatter(current.scatter)
            is_same = picks.tobytes() == current.picks.tobytes()
            is_final = round_count > 0 or (is_weighed and _is_like(scatter, current.scatter))
            if is_final and is_same:
                break
            if not self._are_enough(picks):
                return None
            misfit = Misfit(first.misfit.region, self.window, picks, current.fit.model[:3], scatter, crustal)
            fitted = fit(misfit, current.fit.model)
            if is_same and _is_near(fitted, current.fit):
                return Candidate(fitted, scatter, current.detection)
            current = self._assess(fitted, scatter)
        return current

    def as_it_stands(
        self, source_km: np.ndarray, picks: np.ndarray, time_s: float | None = None
    ) -> Candidate:
        """The candidate of exactly these picks. Its origin time tells Pg and Sg from first arrivals."""
        regions = [self.region.far] if self.region.is_remote(source_km) else []
        if not regions or (
            np.hypot(*source_km[:2]) < 1.01 * self.region.limit_km
            and source_km[2] < 1.01 * self.region.floor_km
        ):
            regions.append(self.region)
        candidates = []
        for region in regions:
            crustal = None
            if time_s is not None:
                station, phase = self.window.station[picks], self.window.phase[picks]
                first_s = region.travel_times.times_s(source_km, station, phase)
                lag_s = crustal_lag_s(region, self.window, picks, source_km, first_s)
                crustal = are_crustal(self.window, picks, lag_s, self.window.time_s[picks] - time_s - first_s)
            misfit = Misfit(region, self.window, picks, source_km, crustal=crustal)
            first = fit(misfit, misfit.at(source_km))
            scatter = first.rescatter(1.0)
            if _is_like(scatter, 1.0):
                candidates.append(self._assess(first, 1.0))
            else:
                misfit = Misfit(region, self.window, picks, source_km, scatter, crustal)
                candidates.append(self._assess(fit(misfit, first.model), scatter))
        return max(candidates, key=self.score) if len(candidates) > 1 else candidates[0]

    def score(self, candidate: Candidate | Front) -> float:
        """The logarithm of the odds that an earthquake made these picks, and not chance."""
        if isinstance(candidate, Front):
            return self.fronts.score(candidate)
        fitted, picks = candidate.fit, candidate.picks
        costs = np.log(self.background.rate_per_s[picks])
        if np.count_nonzero(fitted.misfit.crustal):
            costs += _GUESSED_BRANCH_COST * (fitted.misfit.crustal & (self.window.branch[picks] == 0))
        log_prior = self._seismicity.log_prior(fitted) - 2 * math.log(candidate.scatter) ** 2
        log_ratio = fitted.log_evidence - float(costs.dot(fitted.misfit.share))
        return log_ratio + candidate.detection.log_likelihood + log_prior

    def accept(self, candidate: Candidate | Front) -> None:
        """Takes its picks, and expects more stray picks while its waves pass."""
        self.free[candidate.picks] = False
        if isinstance(candidate, Front):
            return  # the review sees to its coda
        region, window, model = candidate.fit.misfit.region, self.window, candidate.fit.model
        near = window.between(model[TIME], model[TIME] + self._last_arrival_s(model) + 10 * _CODA_S)
        near = near[self.free[near]]  # a taken pick keeps the rate against which it was won
        p_travel_s, s_travel_s = travel_s = candidate.fit.travel_s(window.station[near], BOTH_PHASES)
        elapsed_s = window.time_s[near] - model[TIME]
        after_s = np.maximum(elapsed_s - s_travel_s, 0.0)
        rates = _CODA_RATE_PER_S * np.exp(-after_s / (_CODA_S + s_travel_s / 2)) * (elapsed_s > p_travel_s)
        spread_s = 2 * candidate.scatter * expected_spread_s(region, window, near, travel_s)
        echoes = _ECHO_SHARE * np.exp(log_t_density(elapsed_s - travel_s, spread_s))
        rates += echoes[0] + echoes[1]
        shaken = np.maximum(*candidate.detection.chance.T)
        shaken[window.site[candidate.picks]] = 1.0
        self.background.rate_per_s[near] += rates * shaken[window.site[near]]

    def _are_enough(self, picks: np.ndarray) -> bool:
        window = self.window
        return (
            len(picks) >= self.region.settings.min_picks
            and len(set(window.site[picks].tolist())) >= MIN_SITES
            and np.count_nonzero(window.phase[picks] == 0) >= 2
        )

    def _assess(self, fitted: Fit, scatter: float) -> Candidate:
        return Candidate(fitted, scatter, self._detection(fitted.model[:3], fitted.picks))

    def picked(self, picks: np.ndarray) -> np.ndarray:
        """[site, phase]: which have one of these picks."""
        picked = np.zeros((len(self.region.network.sites_km), 2), dtype=bool)
        picked[self.window.site[picks], self.window.phase[picks]] = True
        return picked

    def _detection(self, source_km: np.ndarray, picks: np.ndarray) -> Detection:
        offsets_km = self.region.network.sites_km - source_km
        ranges_km = np.sqrt(np.add.reduce(offsets_km * offsets_km, 1))
        return detection(ranges_km, self.picked(picks), self.background.running, self._range_factors)

    def gather(self, candidate: Candidate) -> np.ndarray:
        """For each station and wave, the free pick that fits best, if it is more likely than noise."""
        return self._gather(candidate)[0]

    def _gather(self, candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """Also marks those that are Pg or Sg."""
        window, fitted, region = self.window, candidate.fit, candidate.fit.misfit.region
        model = fitted.model
        near = window.between(model[TIME] - 1.0, model[TIME] + self._last_arrival_s(model))
        near = near[self.free[near]]
        residuals_s, jacobian = predict(region, window, near, model)
        travel_s = jacobian[:, STRETCH] + jacobian[:, STRETCH + 1]
        own_s = expected_spread_s(region, window, near, travel_s)
        phase, rates_per_s = window.phase[near], self.background.rate_per_s[near]
        slots = 4 * window.station[near] + phase
        crustal = np.zeros(len(near), dtype=bool)
        if has_crustal_waves(region, model):
            lag_s = crustal_lag_s(region, window, near, model, travel_s)
            crustal = are_crustal(window, near, lag_s, residuals_s)
            if np.count_nonzero(crustal):
                residuals_s, jacobian = predict(region, window, near, model, crustal)
                own_s = np.hypot(own_s, LAG_ERROR * lag_s * crustal)
                rates_per_s *= np.exp(_GUESSED_BRANCH_COST * crustal)
                slots += 2 * crustal
        own_s *= candidate.scatter
        spread_s = np.sqrt(own_s * own_s + fitted.time_variances_s2(jacobian))

        chance = candidate.detection.chance[window.site[near], phase]
        log_odds = log_t_density(residuals_s, spread_s) + np.log(chance / ((1.0 - chance) * rates_per_s))
        (fitting,) = ((log_odds > 0.0) & (np.abs(residuals_s) < _MAX_SPREADS * spread_s)).nonzero()
        rows = best_of_each(fitting, log_odds[fitting], slots[fitting])
        return near[rows], crustal[rows]

    def _last_arrival_s(self, model: np.ndarray) -> float:
        """After the origin time, with room to spare."""
        farthest_km = math.hypot(*model[:3].tolist()) + self.region.network.radius_km
        return max(1.5 * self.region.crossing_s, farthest_km / SLOWEST_S_KM_S)


def _is_like(scatter: float, in_use: float) -> bool:
    """So that a fit with it would be the same."""
    return abs(scatter / in_use - 1) < 0.2


def _is_near(first: Fit, second: Fit) -> bool:
    """Within the errors, so that it would take the same picks."""
    apart = first.model - second.model
    return not np.count_nonzero(apart * apart >= first.covariance.diagonal())
