"""A wave from far away, fitted as a front that sweeps across the network.

Its four unknowns are its time at the centre, its slowness east and north, and how much it curves. It is
scored as a hypocentre is, so that the two can compete for the same picks.
"""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .background import Background
from .misfit import log_t_density, robust_weight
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
_STEPS, _TURNING_STEPS = 5, 3  # after the first few, the heading that the curve follows stays as it is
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


class _Variants:
    """Every kind of source with every blur, and what is expected of each."""

    def __init__(self, kinds: np.ndarray, radius_km: float) -> None:
        self.least, self.most, per_day, usual_km = np.repeat(kinds, len(_BLURS), axis=0).T
        self.blurs, blur_chances, self.scales = np.tile(_BLURS, (len(kinds), 1)).T
        self.usual_curve = (self.least + self.most) / 2 / np.maximum(usual_km, 4 * radius_km)
        self.precision, self.pull = np.zeros((len(per_day), 4, 4)), np.zeros((len(per_day), 4))
        self.precision[:, 1, 1] = self.precision[:, 2, 2] = _WIDEST_SLOWNESS**-2
        self.precision[:, 3, 3], self.pull[:, 3] = self.usual_curve**-2, 1 / self.usual_curve
        volumes = np.pi * (self.most**2 - self.least**2) * np.sqrt(2 * np.pi) * self.usual_curve
        self.log_priors = np.log(per_day / 86400 * blur_chances / volumes)


class FrontFitter:
    def __init__(self, region: Region, window: Window, background: Background) -> None:
        self._region, self._window, self._background = region, window, background
        self._variants = _Variants(_KINDS, region.network.radius_km)

    def score(self, front: Front) -> float:
        """The logarithm of the odds that a distant source made these picks, and not chance."""
        log_rates = np.log(self._background.rate_per_s[front.picks])
        return float(front.log_evidence - log_rates @ self._share(front.picks))

    def grown(self, picks: np.ndarray, free: np.ndarray, slowness: np.ndarray | None = None) -> Front | None:
        """Fits, then takes in and lets go of P picks, until they settle. None if too few are left."""
        picks = picks[free[picks] & (self._window.phase[picks] == 0)]
        front = None
        for _ in range(_ROUNDS):
            if len(set(self._window.site[picks].tolist())) < MIN_SITES:
                return None
            front = self.fit(picks, slowness)
            if front.slowness_s_per_km > 1.5 * MAX_SLOWNESS_S_PER_KM:
                return None
            picks, slowness = self._gather(front, free), front.model[1:3]
            if picks.tobytes() == front.picks.tobytes():
                break
        return front

    def fit(self, picks: np.ndarray, slowness: np.ndarray | None = None, kinds: np.ndarray = _KINDS) -> Front:
        """The front of exactly these picks. Every kind is tried with every blur at once."""
        variants = self._variants if kinds is _KINDS else _Variants(kinds, self._region.network.radius_km)
        least, most, usual_curve, blurs = variants.least, variants.most, variants.usual_curve, variants.blurs
        times_s, share = self._level_times_s(picks), self._share(picks)
        own_s = self._window.uncertainty_s[picks]
        spreads_s = np.hypot(variants.scales[:, None] * self._spread_s(picks), blurs[:, None] * own_s)
        models = np.zeros((len(least), 4))
        models[:, 1:3] = 0.0 if slowness is None else slowness
        design = self._design(picks, models)
        models[:, 0] = statistics.median((times_s - design[0].dot(models[0])).tolist())
        for step in range(_STEPS):
            if 0 < step < _TURNING_STEPS:
                design = self._design(picks, models)
            residuals_s = times_s - (design @ models[..., None])[..., 0]
            # The first steps are gentle with outliers, as the start may be poor.
            softness = np.inf if step == 0 and slowness is None else max(3.0 - step, 1.0)
            weighted = (
                design.swapaxes(1, 2) * (share * robust_weight(residuals_s / softness, spreads_s))[:, None]
            )
            curvatures = weighted @ design + variants.precision
            models = np.linalg.solve(curvatures, (weighted @ times_s + variants.pull)[..., None])[..., 0]
        residuals_s, covariances = times_s - (design @ models[..., None])[..., 0], np.linalg.inv(curvatures)

        sizes = np.hypot(models[:, 1], models[:, 2])
        errors = np.sqrt((covariances[:, 1, 1] + covariances[:, 2, 2]) / 2)
        in_range = np.maximum(ndtr((most - sizes) / errors) - ndtr((least - sizes) / errors), 1e-30)
        log_priors = variants.log_priors + np.log(in_range) - (models[:, 3] / usual_curve - 1) ** 2 / 2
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
        uncertainty_s = statistics.median(self._window.uncertainty_s[picks].tolist())
        return min(max(1.5 * math.log((uncertainty_s + 1e-3) / _TELLING_UNCERTAINTY_S), -1.0), 1.0)

    def _log_detection(self, picks: np.ndarray) -> float:
        """Of which sites picked and which did not. All are about equally far from the source."""
        chances = _PICK_CHANCES[:, None] * self._background.running
        outcomes, sites = 1 - chances, self._window.site[picks]
        outcomes[:, sites] = chances[:, sites]
        return float(np.logaddexp.reduce(np.log(outcomes).sum(axis=1)) - np.log(len(_PICK_CHANCES)))
