"""Grows a group of picks into a candidate event, and weighs it against chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .background import Background
from .detection import Detection, detection
from .fitting import Fit, fit, spread_starts
from .misfit import STRETCH, TIME, UNKNOWNS, Misfit, expected_spread_s, log_t_density, predict
from .network import MIN_SITES
from .region import Region
from .seismicity import Seismicity
from .window import Window

_MAX_ROUNDS = 6
_MAX_SPREADS = 4.5  # a pick farther than this from its predicted time is not the event's
_HOPELESS_SCORE = -12.0
_CODA_RATE_PER_S = 0.03
_CODA_S = 6.0  # the least time in which that rate falls to a third
_ECHO_SHARE = 0.3  # the chance of a second pick, of either phase, at an arrival


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    scatter: float
    detection: Detection

    @property
    def picks(self) -> np.ndarray:
        return self.fit.picks


class Judge:
    """Knows which picks of a window are still free, and how likely each is to be noise."""

    def __init__(
        self, region: Region, window: Window, background: Background, seismicity: Seismicity
    ) -> None:
        self._region, self._window, self._background = region, window, background
        self._seismicity = seismicity
        self.free = np.ones(len(window.picks), dtype=bool)

    def candidate(self, source_km: np.ndarray, picks: np.ndarray) -> Candidate | None:
        """Fits, then takes in and lets go of picks, until they settle. None if too few are left."""
        picks = picks[self.free[picks]]
        if not self._are_enough(picks):
            return None
        misfit = Misfit(self._region, self._window, picks, source_km)
        current = self._assess(fit(misfit, spread_starts(misfit, source_km)), 1.0)
        if self.score(current) < _HOPELESS_SCORE and len(picks) <= self._region.settings.min_picks + 1:
            return None
        for round_count in range(_MAX_ROUNDS):
            picks = self.gather(current)
            scatter = current.fit.rescatter(current.scatter)
            if round_count > 0 and np.array_equal(picks, current.picks):
                break
            if not self._are_enough(picks):
                return None
            misfit = Misfit(self._region, self._window, picks, current.fit.model[:3], scatter)
            current = self._assess(fit(misfit, current.fit.model[None]), scatter)
        return current

    def as_it_stands(self, source_km: np.ndarray, picks: np.ndarray) -> Candidate:
        """The candidate of exactly these picks."""
        misfit = Misfit(self._region, self._window, picks, source_km)
        first = fit(misfit, misfit.at(source_km[None]))
        scatter = first.rescatter(1.0)
        misfit = Misfit(self._region, self._window, picks, source_km, scatter)
        return self._assess(fit(misfit, first.model[None]), scatter)

    def score(self, candidate: Candidate) -> float:
        """The logarithm of the odds that an earthquake made these picks, and not chance."""
        fitted, picks = candidate.fit, candidate.picks
        log_ratios = log_t_density(fitted.residuals_s, fitted.misfit.spread_s)
        log_ratios -= np.log(self._background.rate_per_s[picks])
        # Laplace's integral over all hypocentres: the more there are to choose from, the less a fit means.
        log_volume = (UNKNOWNS * np.log(2 * np.pi) + np.linalg.slogdet(fitted.covariance)[1]) / 2
        log_prior = self._seismicity.log_prior(fitted) - 2 * np.log(candidate.scatter) ** 2
        return float(
            log_ratios @ fitted.misfit.share + candidate.detection.log_likelihood + log_volume + log_prior
        )

    def accept(self, candidate: Candidate) -> None:
        """Takes its picks, and expects more stray picks while its waves pass."""
        region, window, model = self._region, self._window, candidate.fit.model
        self.free[candidate.picks] = False
        near = window.between(model[TIME], model[TIME] + region.crossing_s + 10 * _CODA_S)
        p_travel_s, s_travel_s = (
            region.travel_times.times_s(model[None, :3], window.station[near], np.array(phase))[0]
            * (1 + model[STRETCH + phase])
            for phase in (0, 1)
        )
        elapsed_s = window.time_s[near] - model[TIME]
        after_s = np.maximum(elapsed_s - s_travel_s, 0.0)
        rates = _CODA_RATE_PER_S * np.exp(-after_s / (_CODA_S + s_travel_s / 2)) * (elapsed_s > p_travel_s)
        for travel_s in (p_travel_s, s_travel_s):
            spread_s = 2 * candidate.scatter * expected_spread_s(region, window, near, travel_s)
            rates += _ECHO_SHARE * np.exp(log_t_density(elapsed_s - travel_s, spread_s))
        shaken = candidate.detection.chance.max(axis=1)
        shaken[window.site[candidate.picks]] = 1.0
        self._background.rate_per_s[near] += rates * shaken[window.site[near]]

    def _are_enough(self, picks: np.ndarray) -> bool:
        window = self._window
        return (
            len(picks) >= self._region.settings.min_picks
            and len(set(window.site[picks])) >= MIN_SITES
            and np.count_nonzero(window.phase[picks] == 0) >= 2
        )

    def _assess(self, fitted: Fit, scatter: float) -> Candidate:
        sites_km = self._region.network.sites_km
        picked = np.zeros((len(sites_km), 2), dtype=bool)
        picked[self._window.site[fitted.picks], self._window.phase[fitted.picks]] = True
        ranges_km = np.linalg.norm(sites_km - fitted.model[:3], axis=1)
        return Candidate(fitted, scatter, detection(ranges_km, picked, self._background.running))

    def gather(self, candidate: Candidate) -> np.ndarray:
        """For each station and phase, the free pick that fits best, if it is more likely than noise."""
        region, window, fitted = self._region, self._window, candidate.fit
        near = window.between(fitted.model[TIME] - 1.0, fitted.model[TIME] + 1.5 * region.crossing_s)
        near = near[self.free[near]]
        residuals_s, jacobian = (each[0] for each in predict(region, window, near, fitted.model[None]))
        travel_s = jacobian[:, STRETCH:].sum(axis=1)
        own_s = candidate.scatter * expected_spread_s(region, window, near, travel_s)
        spread_s = np.sqrt(own_s**2 + ((jacobian @ fitted.covariance) * jacobian).sum(axis=1))

        chance = candidate.detection.chance[window.site[near], window.phase[near]]
        log_odds = log_t_density(residuals_s, spread_s) + np.log(chance / (1 - chance))
        log_odds -= np.log(self._background.rate_per_s[near])
        fitting = np.flatnonzero((log_odds > 0) & (np.abs(residuals_s) < _MAX_SPREADS * spread_s))
        ranked = near[fitting[np.argsort(-log_odds[fitting], kind="stable")]]
        _, firsts = np.unique(2 * window.station[ranked] + window.phase[ranked], return_index=True)
        return np.sort(ranked[firsts])
