"""How unlikely a hypocentre is, given a group of picks.

A hypocentre has six unknowns: east, north and depth in km, the origin time in s, and the fractions by which
all P and all S travel times are longer than the model's. Without the last two, a model that is a few percent
off would move events and still leave their errors small.

An event has so few picks that the cost lies in the number of NumPy calls. So functions take one hypocentre
[6] as well as many [k, 6], and then leave the axis k out of their results too.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import gammaln

from .branches import LAG_ERROR, crustal_lag_s
from .region import Region
from .travel_times import Paths, Rays
from .window import Window

UNKNOWNS = 6
DEPTH, TIME, STRETCH = 2, 3, 4

_TAIL = 4.0  # residuals follow Student's t with these degrees of freedom, so that an outlier pulls little
_LOG_PEAK = gammaln((_TAIL + 1) / 2) - gammaln(_TAIL / 2) - np.log(_TAIL * np.pi) / 2
_S_SITE_FACTOR = 2.0
_SITE_SQUARES = np.array([1.0, _S_SITE_FACTOR**2])
_PATH_ERROR = 0.02  # of the travel time
_STRETCH_COVARIANCE = 0.04**2 * np.array([[1.0, 0.9], [0.9, 1.5]])
_STRETCH_VOLUME = 2 * np.pi * np.sqrt(np.linalg.det(_STRETCH_COVARIANCE))
_STRETCH_CURVATURE = np.pad(np.linalg.inv(_STRETCH_COVARIANCE), (STRETCH, 0))
(_PP, _PS), (_, _SS) = _STRETCH_CURVATURE[STRETCH:, STRETCH:].tolist()
# Where each element of the prior's curvature stands among the results of `Misfit._prior`.
_CURVATURE_TERMS = 1 + UNKNOWNS + block_diag(1, 1, 2, 0, [[3, 4], [4, 5]])


def log_t_density(residual: np.ndarray, spread: np.ndarray | float) -> np.ndarray:
    standardised = residual / spread
    return _LOG_PEAK - np.log(spread) - (_TAIL + 1) / 2 * np.log1p(standardised * standardised / _TAIL)


def inlier_weight(standardised: np.ndarray) -> np.ndarray:
    """1 for a residual of zero, falling towards 0."""
    return _TAIL / (_TAIL + standardised * standardised)


def robust_weight(residual: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The weight in least squares that pulls as Student's t does."""
    return (_TAIL + 1) / (_TAIL * spread * spread + residual * residual)


def expected_spread_s(region: Region, window: Window, picks: np.ndarray, travel_s: np.ndarray) -> np.ndarray:
    """The picks' own uncertainty, with what a 1-D model leaves unexplained."""
    # Rays to a small network share most of their path, and what they share does not scatter them.
    path_s = _PATH_ERROR * np.minimum(travel_s, region.separate_s)
    own_s = window.uncertainty_s[picks]
    site_s2 = (region.scales.site_error_s**2 * _SITE_SQUARES)[window.phase[picks]]
    return np.sqrt(own_s * own_s + site_s2 + path_s * path_s)


def predict(
    region: Region, window: Window, picks: np.ndarray, models: np.ndarray, crustal: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For hypocentres [k, 6], the residuals [k, n] and the arrival times' derivatives [k, n, 6].

    The picks are first arrivals, but for those that `crustal` marks as Pg or Sg.
    """
    phase = window.phase[picks]
    paths = region.travel_times.paths(window.station[picks], phase)
    rays = region.travel_times.along(paths, models[..., :3])
    if crustal is not None and crustal.any():
        rays = _through_crust(region, paths, phase, models[..., :3], rays, crustal)
    residuals_s, derivatives = _compare(rays, window.time_s[picks], phase, models)
    return residuals_s, derivatives.swapaxes(-1, -2)


def _through_crust(
    region: Region, paths: Paths, phase: np.ndarray, sources_km: np.ndarray, first: Rays, crustal: np.ndarray
) -> Rays:
    """The `first` arrivals, with Pg or Sg in place of those that `crustal` marks."""
    east_km, north_km, down_km = (sources_km[..., axis, None] - paths[axis] for axis in range(3))
    ranges_km = np.hypot(np.hypot(east_km, north_km), down_km) + 1e-9
    slowness = region.crustal_s_per_km[phase]
    radial = slowness / ranges_km
    later = Rays(ranges_km * slowness, east_km * radial, north_km * radial, down_km * radial)
    return Rays(*np.where(crustal & (later.time_s > first.time_s), later, first))


def _compare(
    rays: Rays, times_s: np.ndarray, phase: np.ndarray, models: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals [k, n], and the arrival times' derivatives [k, 6, n]."""
    stretch = (1.0 + models)[..., STRETCH:].take(phase, -1)
    derivatives = np.empty((UNKNOWNS, *stretch.shape))
    derivatives[0] = rays.east_s_per_km * stretch
    derivatives[1] = rays.north_s_per_km * stretch
    derivatives[DEPTH] = rays.down_s_per_km * stretch
    derivatives[TIME] = 1.0
    derivatives[STRETCH + 1] = s_travel_s = rays.time_s * phase
    derivatives[STRETCH] = rays.time_s - s_travel_s
    return times_s - models[..., TIME, None] - rays.time_s * stretch, derivatives.swapaxes(0, -2)


class Misfit:
    """The negative logarithm of likelihood times prior, for many hypocentres at once."""

    def __init__(
        self,
        region: Region,
        window: Window,
        picks: np.ndarray,
        near_km: np.ndarray,
        scatter: float = 1.0,
        crustal: np.ndarray | None = None,
    ) -> None:
        """The picks' weights are those for a source at `near_km`, with spreads multiplied by `scatter`.

        `crustal` marks the picks to take for Pg or Sg. Without it, their own branches do.
        """
        self.region, self.window, self.picks = region, window, picks
        station, phase = window.station[picks], window.phase[picks]
        self._times_s, self._phase = window.time_s[picks], phase
        self._paths = paths = region.travel_times.paths(station, phase)
        near_km = near_km[:3]
        first = region.travel_times.along(paths, near_km)
        self.spread_s = scatter * expected_spread_s(region, window, picks, first.time_s)
        self.crustal = window.branch[picks] > 0 if crustal is None else crustal
        # Weighing, fitting, errors and timings ask about the same place in turn, so the last answer is kept.
        self._place, self._rays = near_km.tobytes(), first
        self._model, self._comparison = b"", (first.time_s, first.time_s)
        self._has_crustal = bool(np.count_nonzero(self.crustal))
        if self._has_crustal:
            lag_s = self.crustal * crustal_lag_s(region, window, picks, near_km, first.time_s)
            self.crustal, self.spread_s = lag_s > 0, np.hypot(self.spread_s, scatter * LAG_ERROR * lag_s)
            self._place = b""
        slot = window.slot[picks] + 2 * self.crustal if self._has_crustal else window.slot[picks]
        self.share = 1.0 / np.bincount(slot)[slot]  # the picks of one site and wave weigh as one
        self.weighed_count = len(set(slot.tolist()))
        self._tail_s2, self._pull = _TAIL * self.spread_s * self.spread_s, (_TAIL + 1) * self.share

        east_km, north_km, _ = near_km.tolist()
        away_km = np.hypot(paths.east_km - east_km, paths.north_km - north_km)
        nearest = sorted(set(zip(away_km.tolist(), station.tolist(), paths.depth_km.tolist(), strict=True)))
        self.ceiling_km: float = min(depth_km for _, _, depth_km in nearest[:3])
        self._prior_scales = (
            self.ceiling_km + region.usual_depth_km,
            3 * region.depth_spread_km**2,
            region.network.radius_km,
            region.outskirts_km**2,
        )

    def predict(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals [k, n] and the arrival times' derivatives [k, n, 6]."""
        residuals_s, derivatives = self._compared(models)
        return residuals_s, derivatives.swapaxes(-1, -2)

    def confine(self, models: np.ndarray) -> np.ndarray:
        """The nearest hypocentres that are in the ground and in the region."""
        confined, limit_km = models.copy(), self.region.limit_km
        if models.ndim == 1:
            east_km, north_km, depth_km = models[:3].tolist()
            confined[DEPTH] = min(max(depth_km, self.ceiling_km), self.region.floor_km)
            if (radius_km := math.hypot(east_km, north_km)) > limit_km:
                confined[:2] *= limit_km / radius_km
            return confined
        confined[:, DEPTH] = np.minimum(np.maximum(models[:, DEPTH], self.ceiling_km), self.region.floor_km)
        radii_km = np.hypot(models[:, 0], models[:, 1])
        if np.count_nonzero(radii_km > limit_km):
            confined[:, :2] *= limit_km / np.maximum(radii_km, limit_km)[:, None]
        return confined

    def at(self, sources_km: np.ndarray) -> np.ndarray:
        """Hypocentres [k, 6] at these places, each with the origin time that suits most picks."""
        models = np.zeros((*sources_km.shape[:-1], UNKNOWNS))
        models[..., :3] = sources_km
        models = self.confine(models)
        origins_s, count = np.sort(self._times_s - self._rays_from(models).time_s), len(self.picks)
        models[..., TIME] = (origins_s[..., (count - 1) // 2] + origins_s[..., count // 2]) / 2
        return models

    def weights(self, residuals_s: np.ndarray) -> np.ndarray:
        """Of the picks, in the least squares that stand for the misfit at these residuals."""
        return self._pull / (self._tail_s2 + residuals_s * residuals_s)

    def evaluate(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The misfit [k], the way downhill [k, 6] and the curvature [k, 6, 6]."""
        residuals_s, derivatives = self._compared(models)
        weights = self.weights(residuals_s)
        if models.ndim == 1:
            weighted = derivatives * weights
            downhill, curvature = weighted.dot(residuals_s), weighted.dot(derivatives.T)
            priors = np.array(self._prior(*models.tolist()))
        else:
            weighted = derivatives * weights[:, None]
            downhill = (weighted @ residuals_s[..., None])[..., 0]
            curvature = weighted @ derivatives.swapaxes(1, 2)
            priors = np.array([self._prior(*model) for model in models.tolist()])
        curvature += priors.take(_CURVATURE_TERMS, -1)
        return (
            self._misfits(residuals_s) + priors[..., 0],
            downhill - priors[..., 1 : 1 + UNKNOWNS],
            curvature,
        )

    def settle_times(self, models: np.ndarray) -> np.ndarray:
        """Moves many hypocentres' origin times and stretches to their best, and returns the misfits."""
        residuals_s, derivatives = self._compared(models)
        linear = derivatives[:, TIME:]
        stiffness = _STRETCH_CURVATURE[TIME:, TIME:]
        for _ in range(2):
            weighted = linear * self.weights(residuals_s)[:, None]
            downhill = weighted @ residuals_s[..., None] - (models[:, TIME:] @ stiffness)[..., None]
            steps = np.linalg.solve(weighted @ linear.swapaxes(1, 2) + stiffness, downhill)
            models[:, TIME:] += steps[..., 0]
            residuals_s = residuals_s - (steps.swapaxes(1, 2) @ linear)[:, 0]
        return self._misfits(residuals_s) + self._prior(*models.T)[0]

    def log_priors(self, model: np.ndarray) -> tuple[float, float]:
        """The logarithms of the prior densities of the epicentre, and of the depth and the stretches."""
        here, at_centre = self._prior(*model.tolist())[0], self._prior(0.0, 0.0, *model[DEPTH:].tolist())[0]
        region = self.region
        area_km2 = math.pi * (region.network.radius_km + region.outskirts_km) ** 2
        volume_km = math.sqrt(12) * region.depth_spread_km * _STRETCH_VOLUME
        return at_centre - here - math.log(area_km2), -at_centre - math.log(volume_km)

    def _rays_from(self, models: np.ndarray) -> Rays:
        sources_km = models[..., :3]
        place = sources_km.tobytes()
        if place != self._place or self._rays.time_s.ndim != models.ndim:
            self._place, self._rays = place, self.region.travel_times.along(self._paths, sources_km)
            if self._has_crustal:
                self._rays = _through_crust(
                    self.region, self._paths, self._phase, sources_km, self._rays, self.crustal
                )
        return self._rays

    def _compared(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model = models.tobytes()
        if model != self._model or self._comparison[0].ndim != models.ndim:
            self._model = model
            self._comparison = _compare(self._rays_from(models), self._times_s, self._phase, models)
        return self._comparison

    def _misfits(self, residuals_s: np.ndarray) -> np.ndarray:
        """The picks' part."""
        return np.log1p(residuals_s * residuals_s / self._tail_s2).dot(self._pull) / 2

    def _prior(
        self, east_km: Any, north_km: Any, depth_km: Any, _: Any, p_stretch: Any, s_stretch: Any
    ) -> tuple:
        """Its part of the misfit, the six slopes of that, and the terms of its curvature.

        It takes arrays, or plain numbers, which are several times faster for the few hypocentres of a fit.
        """
        usual_depth_km, usual_km2, network_km, outskirts_km2 = self._prior_scales
        p_pull, s_pull = _PP * p_stretch + _PS * s_stretch, _PS * p_stretch + _SS * s_stretch
        # Depth and the distance outside the network have long tails, so that picks can overrule them.
        too_deep_km = depth_km - usual_depth_km
        depth_km2 = usual_km2 + too_deep_km * too_deep_km
        radius_km = (east_km * east_km + north_km * north_km) ** 0.5 + 1e-9
        outside_km = (radius_km - network_km) * (radius_km > network_km)
        outside_km2 = outskirts_km2 + outside_km * outside_km
        outward = 3 * outside_km / outside_km2 / radius_km
        stiffness = 3 / (outside_km2 + (radius_km <= network_km) * network_km * network_km)
        tails = depth_km2 * outside_km2 / (usual_km2 * outskirts_km2)
        log_tails = math.log(tails) if isinstance(tails, float) else np.log(tails)
        misfit = (p_pull * p_stretch + s_pull * s_stretch) / 2 + 1.5 * log_tails
        slopes = outward * east_km, outward * north_km, 3 * too_deep_km / depth_km2, 0.0, p_pull, s_pull
        return misfit, *slopes, 0.0, stiffness, 3 / depth_km2, _PP, _PS, _SS
