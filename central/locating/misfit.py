"""How unlikely a hypocentre is, given a group of picks.

A hypocentre has six unknowns: east, north and depth in km, the origin time in s, and the fractions by which
all P and all S travel times are longer than the model's. Without the last two, a model that is a few percent
off would move events and still leave their errors small.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from .branches import LAG_ERROR, crustal_lag_s
from .region import Region
from .travel_times import Paths
from .window import Window

UNKNOWNS = 6
DEPTH, TIME, STRETCH = 2, 3, 4

_TAIL = 4.0  # residuals follow Student's t with these degrees of freedom, so that an outlier pulls little
_LOG_PEAK = gammaln((_TAIL + 1) / 2) - gammaln(_TAIL / 2) - np.log(_TAIL * np.pi) / 2
_S_SITE_FACTOR = 2.0
_PATH_ERROR = 0.02  # of the travel time
_STRETCH_COVARIANCE = 0.04**2 * np.array([[1.0, 0.9], [0.9, 1.5]])
_STRETCH_VOLUME = 2 * np.pi * np.sqrt(np.linalg.det(_STRETCH_COVARIANCE))
_STRETCH_CURVATURE = np.pad(np.linalg.inv(_STRETCH_COVARIANCE), (STRETCH, 0))
(_PP, _PS), (_, _SS) = _STRETCH_CURVATURE[STRETCH:, STRETCH:].tolist()


def log_t_density(residual: np.ndarray, spread: np.ndarray | float) -> np.ndarray:
    return _LOG_PEAK - np.log(spread) - (_TAIL + 1) / 2 * np.log1p((residual / spread) ** 2 / _TAIL)


def inlier_weight(standardised: np.ndarray) -> np.ndarray:
    """1 for a residual of zero, falling towards 0."""
    return 1 / (1 + standardised**2 / _TAIL)


def expected_spread_s(region: Region, window: Window, picks: np.ndarray, travel_s: np.ndarray) -> np.ndarray:
    """The picks' own uncertainty, with what a 1-D model leaves unexplained."""
    # Rays to a small network share most of their path, and what they share does not scatter them.
    separate_s = np.minimum(travel_s, region.separate_s)
    site_s = region.scales.site_error_s * (1 + (_S_SITE_FACTOR - 1) * window.phase[picks])
    return np.sqrt(window.uncertainty_s[picks] ** 2 + site_s**2 + (_PATH_ERROR * separate_s) ** 2)


def predict(
    region: Region, window: Window, picks: np.ndarray, models: np.ndarray, crustal: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For hypocentres [k, 6], the residuals [k, n] and the arrival times' derivatives [k, n, 6].

    The picks are first arrivals, but for those that `crustal` marks as Pg or Sg.
    """
    phase = window.phase[picks]
    paths = region.travel_times.paths(window.station[picks], phase)
    is_any = crustal is not None and crustal.any()
    return _predict(region, paths, window.time_s[picks], phase, models, crustal if is_any else None)


def _predict(
    region: Region,
    paths: Paths,
    times_s: np.ndarray,
    phase: np.ndarray,
    models: np.ndarray,
    crustal: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray]:
    jacobian = np.empty((len(models), len(phase), UNKNOWNS))
    travel_s = region.travel_times.along(paths, models, jacobian)
    if crustal is not None:
        offsets_km = models[:, None, :3] - paths.ends_km.T
        ranges_km = np.linalg.norm(offsets_km, axis=2) + 1e-9
        slowness = region.crustal_s_per_km[phase]
        is_later = crustal & (ranges_km * slowness > travel_s)
        travel_s = np.where(is_later, ranges_km * slowness, travel_s)
        jacobian[is_later, :3] = (offsets_km * (slowness / ranges_km)[..., None])[is_later]
    stretch = 1 + models[:, STRETCH:].take(phase, axis=1)
    jacobian[..., :3] *= stretch[..., None]
    jacobian[..., TIME] = 1.0
    jacobian[..., STRETCH + 1] = s_travel_s = travel_s * phase
    jacobian[..., STRETCH] = travel_s - s_travel_s
    return times_s - models[:, TIME, None] - travel_s * stretch, jacobian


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
        travel_s = region.travel_times.times_s(near_km[None], station, phase)[0]
        self.spread_s = scatter * expected_spread_s(region, window, picks, travel_s)
        self.crustal = window.branch[picks] > 0 if crustal is None else crustal
        if self.crustal.any():
            lag_s = self.crustal * crustal_lag_s(region, window, picks, near_km, travel_s)
            self.crustal, self.spread_s = lag_s > 0, np.hypot(self.spread_s, scatter * LAG_ERROR * lag_s)
        slot = 4 * window.site[picks] + 2 * self.crustal + phase
        self.share = 1.0 / np.bincount(slot)[slot]  # the picks of one site and wave weigh as one

        stations_km = region.network.stations_km[list(set(station.tolist()))]
        nearest = np.hypot(*(stations_km[:, :2] - near_km[:2]).T).argsort()[:3]
        self.ceiling_km = float(stations_km[nearest, 2].min())
        self._paths, self._times_s, self._phase = (
            region.travel_times.paths(station, phase),
            window.time_s[picks],
            phase,
        )
        self._last: tuple[bytes | None, tuple[np.ndarray, np.ndarray]] = None, (travel_s, travel_s)
        self._any_crustal = self.crustal if self.crustal.any() else None
        self._usual_depth_km = self.ceiling_km + region.usual_depth_km
        self._depth_spread_km = region.depth_spread_km
        self._outskirts_km = region.outskirts_km

    def predict(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = models.tobytes()
        if key != self._last[0]:  # a fit, its errors and its timings all ask about the same hypocentre
            self._last = (
                key,
                _predict(self.region, self._paths, self._times_s, self._phase, models, self._any_crustal),
            )
        return self._last[1]

    def confine(self, models: np.ndarray) -> np.ndarray:
        """The nearest hypocentres that are in the ground and in the region."""
        if len(models) == 1:
            east_km, north_km, depth_km = models[0, :3].tolist()
            if (
                self.ceiling_km <= depth_km <= self.region.floor_km
                and math.hypot(east_km, north_km) <= self.region.limit_km
            ):
                return models.copy()
        confined = models.copy()
        confined[:, DEPTH] = np.minimum(np.maximum(models[:, DEPTH], self.ceiling_km), self.region.floor_km)
        confined[:, :2] /= np.maximum(np.hypot(models[:, :1], models[:, 1:2]) / self.region.limit_km, 1.0)
        return confined

    def at(self, sources_km: np.ndarray) -> np.ndarray:
        """Hypocentres [k, 6] at these places, each with the origin time that suits most picks."""
        models = np.zeros((len(sources_km), UNKNOWNS))
        models[:, :3] = sources_km
        models = self.confine(models)
        origins_s = np.sort(self.predict(models)[0], axis=1)
        models[:, TIME] = (origins_s[:, (len(self.picks) - 1) // 2] + origins_s[:, len(self.picks) // 2]) / 2
        return models

    def evaluate(self, models: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The misfit [k], the way downhill [k, 6] and the curvature [k, 6, 6]."""
        residuals_s, jacobian = self.predict(models)
        inlier = inlier_weight(residuals_s / self.spread_s)
        weights = inlier * ((_TAIL + 1) / _TAIL * self.share / self.spread_s**2)
        weighted = (jacobian * weights[..., None]).transpose(0, 2, 1)
        downhill = (weighted @ residuals_s[..., None])[..., 0]
        curvature = weighted @ jacobian
        misfit = -(_TAIL + 1) / 2 * np.log(inlier) @ self.share
        priors = np.array([self._prior(*model) for model in models.tolist()])
        downhill -= priors[:, 1 : 1 + UNKNOWNS]
        curvature += _STRETCH_CURVATURE
        curvature.reshape(len(models), -1)[:, : TIME * UNKNOWNS : UNKNOWNS + 1] += priors[:, 1 + UNKNOWNS :]
        return misfit + priors[:, 0], downhill, curvature

    def settle_times(self, models: np.ndarray) -> np.ndarray:
        """Moves many hypocentres' origin times and stretches to their best, and returns the misfits."""
        residuals_s, jacobian = self.predict(models)
        linear = jacobian[..., TIME:]
        stiffness = _STRETCH_CURVATURE[TIME:, TIME:]
        for _ in range(2):
            weights = inlier_weight(residuals_s / self.spread_s) * (
                (_TAIL + 1) / _TAIL * self.share / self.spread_s**2
            )
            weighted = (linear * weights[..., None]).transpose(0, 2, 1)
            downhill = weighted @ residuals_s[..., None] - (models[:, TIME:] @ stiffness)[..., None]
            steps = np.linalg.solve(weighted @ linear + stiffness, downhill)
            models[:, TIME:] += steps[..., 0]
            residuals_s = residuals_s - (linear @ steps)[..., 0]
        misfits = -(_TAIL + 1) / 2 * np.log(inlier_weight(residuals_s / self.spread_s)) @ self.share
        return misfits + [self._prior(*model)[0] for model in models.tolist()]

    def log_priors(self, model: np.ndarray) -> tuple[float, float]:
        """The logarithms of the prior densities of the epicentre, and of the depth and the stretches."""
        here, at_centre = self._prior(*model.tolist())[0], self._prior(0.0, 0.0, *model[DEPTH:].tolist())[0]
        area_km2 = np.pi * (self.region.network.radius_km + self._outskirts_km) ** 2
        volume_km = np.sqrt(12) * self._depth_spread_km * _STRETCH_VOLUME
        return at_centre - here - np.log(area_km2), -at_centre - np.log(volume_km)

    def _prior(
        self, east_km: float, north_km: float, depth_km: float, _: float, p_stretch: float, s_stretch: float
    ) -> tuple[float, ...]:
        """Its part of the misfit, the six slopes of that, and its curvatures east, north and down.

        Plain numbers are several times faster than arrays for the one or few hypocentres of a fit.
        """
        p_pull, s_pull = _PP * p_stretch + _PS * s_stretch, _PS * p_stretch + _SS * s_stretch
        # Depth and the distance outside the network have long tails, so that picks can overrule them.
        too_deep_km, usual_km2 = depth_km - self._usual_depth_km, 3 * self._depth_spread_km**2
        depth_km2 = usual_km2 + too_deep_km**2
        radius_km, network_km = math.hypot(east_km, north_km) + 1e-9, self.region.network.radius_km
        outside_km = max(radius_km - network_km, 0.0)
        outside_km2 = self._outskirts_km**2 + outside_km**2
        outward = 3 * outside_km / outside_km2 / radius_km
        stiffness = 3 / (outside_km2 + (outside_km == 0) * network_km**2)
        tails = depth_km2 * outside_km2 / (usual_km2 * self._outskirts_km**2)
        misfit = (p_pull * p_stretch + s_pull * s_stretch) / 2 + 1.5 * math.log(tails)
        slopes = outward * east_km, outward * north_km, 3 * too_deep_km / depth_km2, 0.0, p_pull, s_pull
        return misfit, *slopes, stiffness, stiffness, 3 / depth_km2
