"""A wave from far away, fitted as a front that sweeps across the network.

Its four unknowns are its time at the centre, its slowness east and north, and how much it curves. It is
scored as a hypocentre is, so that the two can compete for the same picks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .background import Background
from .misfit import inlier_weight, log_t_density
from .region import Region
from .window import Window, best_of_each

MIN_SITES = 4  # any three fit a plane
MAX_SLOWNESS_S_PER_KM = 0.19
TELESEISMIC_S_PER_KM = 0.09  # a P wave with less comes from over 2,500 km away

# For each kind of source: the least and most slowness, how many are picked a day, and the usual km away.
_KINDS = np.array(
    [
        [0.012, TELESEISMIC_S_PER_KM, 1.5, 12_000.0],  # on a round Earth, a front curves less than on a plane
        [TELESEISMIC_S_PER_KM, 0.14, 1.0, 400.0],  # through the upper mantle
        [0.14, MAX_SLOWNESS_S_PER_KM, 0.25, 200.0],  # through the crust
    ]
)
# Emergent onsets scatter more than their picks admit: by so many uncertainties, with this chance.
# The last column scales the rest of the spread, as good picks may do better than expected.
_BLURS = np.array([[0.0, 0.15, 0.7], [0.0, 0.6, 1.0], [2.5, 0.23, 1.0], [7.0, 0.02, 1.0]])
_TELLING_UNCERTAINTY_S = 0.1
_PICK_CHANCES = np.array([0.95, 0.7, 0.35, 0.1])
_UPWARD_S_PER_KM = 0.18  # for a station's height
_PATH_ERROR_S_PER_KM = 0.001  # of its distance from the centre
_WIDEST_SLOWNESS = 0.15  # keeps stations in a line from fitting anything
_STEPS = 5
_ROUNDS = 4
_MAX_SPREADS = 4.0


@dataclass(frozen=True)
class Front:
    picks: np.ndarray
    model: np.ndarray
    covariance: np.ndarray
    blur: float
    residuals_s: np.ndarray
    log_evidence: float  # its score, but for the rates of stray picks

    @property
    def time_s(self) -> float:
        return float(self.model[0])

    @property
    def slowness_s_per_km(self) -> float:
        return float(np.hypot(self.model[1], self.model[2]))


class FrontFitter:
    def __init__(self, region: Region, window: Window, background: Background) -> None:
        self._region, self._window, self._background = region, window, background

    def score(self, front: Front) -> float:
        """The logarithm of the odds that a distant source made these picks, and not chance."""
        log_rates = np.log(self._background.rate_per_s[front.picks])
        return float(front.log_evidence - log_rates @ self._share(front.picks))

    def grown(self, picks: np.ndarray, free: np.ndarray, slowness: np.ndarray | None = None) -> Front | None:
        """Fits, then takes in and lets go of P picks, until they settle. None if too few are left."""
        picks = picks[free[picks] & (self._window.phase[picks] == 0)]
        front = None
        for _ in range(_ROUNDS):
            if len(set(self._window.site[picks])) < MIN_SITES:
                return None
            front = self.fit(picks, slowness)
            if front.slowness_s_per_km > 1.5 * MAX_SLOWNESS_S_PER_KM:
                return None
            picks, slowness = self._gather(front, free), front.model[1:3]
            if np.array_equal(picks, front.picks):
                break
        return front

    def fit(self, picks: np.ndarray, slowness: np.ndarray | None = None, kinds: np.ndarray = _KINDS) -> Front:
        """The front of exactly these picks. Every kind is tried with every blur at once."""
        least, most, per_day, usual_km = np.repeat(kinds, len(_BLURS), axis=0).T
        blurs, blur_chances, scales = np.tile(_BLURS, (len(kinds), 1)).T
        usual_curve = (least + most) / 2 / np.maximum(usual_km, 4 * self._region.network.radius_km)
        precision = np.zeros((len(least), 4, 4))
        precision[:, 1, 1] = precision[:, 2, 2] = _WIDEST_SLOWNESS**-2
        precision[:, 3, 3] = usual_curve**-2
        times_s, share = self._level_times_s(picks), self._share(picks)
        spreads_s = np.hypot(
            scales[:, None] * self._spread_s(picks), blurs[:, None] * self._window.uncertainty_s[picks]
        )
        models = np.zeros((len(least), 4))
        models[:, 1:3] = 0.0 if slowness is None else slowness
        models[:, 0] = np.median(times_s - self._design(picks, models[:1])[0] @ models[0])
        for step in range(_STEPS):
            design = self._design(picks, models)
            residuals_s = times_s - (design @ models[..., None])[..., 0]
            # The first steps are gentle with outliers, as the start may be poor.
            softness = np.inf if step == 0 and slowness is None else max(3.0 - step, 1.0)
            weights = 1.25 * share * inlier_weight(residuals_s / spreads_s / softness) / spreads_s**2
            weighted = (design * weights[..., None]).transpose(0, 2, 1)
            covariances = np.linalg.inv(weighted @ design + precision)
            pull = weighted @ times_s
            pull[:, 3] += 1 / usual_curve
            models = (covariances @ pull[..., None])[..., 0]
        residuals_s = times_s - (design @ models[..., None])[..., 0]

        sizes = np.hypot(models[:, 1], models[:, 2])
        errors = np.sqrt((covariances[:, 1, 1] + covariances[:, 2, 2]) / 2)
        in_range = np.maximum(ndtr((most - sizes) / errors) - ndtr((least - sizes) / errors), 1e-30)
        log_priors = np.log(per_day / 86400 * blur_chances * in_range / (np.pi * (most**2 - least**2)))
        log_priors -= (models[:, 3] / usual_curve - 1) ** 2 / 2 + np.log(np.sqrt(2 * np.pi) * usual_curve)
        log_volumes = 2 * np.log(2 * np.pi) + np.linalg.slogdet(covariances)[1] / 2
        evidence = log_t_density(residuals_s, spreads_s) @ share + log_priors + log_volumes
        best = evidence.argmax()
        total = np.logaddexp.reduce(evidence) + self._log_detection(picks) + self._log_emergence(picks)
        return Front(picks, models[best], covariances[best], blurs[best], residuals_s[best], float(total))

    def lags_s(self, front: Front, picks: np.ndarray) -> np.ndarray:
        """How long after the front each pick comes."""
        return self._level_times_s(picks) - self._design(picks, front.model[None])[0] @ front.model

    def _gather(self, front: Front, free: np.ndarray) -> np.ndarray:
        window = self._window
        reach_s = 2 * MAX_SLOWNESS_S_PER_KM * self._region.network.radius_km + 5.0
        near = window.between(front.time_s - reach_s, front.time_s + reach_s)
        near = near[free[near] & (window.phase[near] == 0)]
        design, lags_s = self._design(near, front.model[None])[0], self.lags_s(front, near)
        fit_s2 = ((design @ front.covariance) * design).sum(axis=1)
        spreads_s = np.sqrt(
            self._spread_s(near) ** 2 + (front.blur * window.uncertainty_s[near]) ** 2 + fit_s2
        )
        log_odds = log_t_density(lags_s, spreads_s) - np.log(self._background.rate_per_s[near])
        fitting = (log_odds > 0) & (np.abs(lags_s) < _MAX_SPREADS * spreads_s)
        return best_of_each(near[fitting], log_odds[fitting], window.station[near[fitting]])

    def _design(self, picks: np.ndarray, models: np.ndarray) -> np.ndarray:
        """The arrival times' derivatives [k, n, 4]."""
        places_km = self._region.network.stations_km[self._window.station[picks], :2]
        headings = models[:, 1:3] / (np.hypot(models[:, 1:2], models[:, 2:3]) + 1e-12)
        design = np.ones((len(models), len(picks), 4))
        design[..., 1:3] = places_km
        design[..., 3] = (headings[:, 1:] * places_km[:, 0] - headings[:, :1] * places_km[:, 1]) ** 2 / 2
        return design

    def _level_times_s(self, picks: np.ndarray) -> np.ndarray:
        region, window = self._region, self._window
        heights_km = region.ground_km - region.network.stations_km[window.station[picks], 2]
        return window.time_s[picks] - _UPWARD_S_PER_KM * heights_km

    def _spread_s(self, picks: np.ndarray) -> np.ndarray:
        region, window = self._region, self._window
        squares_km2 = (region.network.stations_km[window.station[picks], :2] ** 2).sum(axis=1)
        ground_s2 = region.scales.site_error_s**2 + _PATH_ERROR_S_PER_KM**2 * squares_km2
        return np.sqrt(window.uncertainty_s[picks] ** 2 + ground_s2)

    def _share(self, picks: np.ndarray) -> np.ndarray:
        site = self._window.site[picks]
        return 1.0 / np.bincount(site)[site]

    def _log_emergence(self, picks: np.ndarray) -> float:
        """A long path takes high frequencies away, so vague onsets speak for it, and sharp ones against."""
        uncertainty_s = np.median(self._window.uncertainty_s[picks])
        return float(np.clip(1.5 * np.log((uncertainty_s + 1e-3) / _TELLING_UNCERTAINTY_S), -1.0, 1.0))

    def _log_detection(self, picks: np.ndarray) -> float:
        """Of which sites picked and which did not. All are about equally far from the source."""
        chances = _PICK_CHANCES[:, None] * self._background.running
        outcomes, sites = 1 - chances, self._window.site[picks]
        outcomes[:, sites] = chances[:, sites]
        return float(np.logaddexp.reduce(np.log(outcomes).sum(axis=1)) - np.log(len(_PICK_CHANCES)))
