"""Turns a fit into the origin or the bearing that users read."""

from __future__ import annotations

import numpy as np

from ..distant import Bearing, DistantPick
from ..event import Arrival, Origin
from . import fitting
from .fitting import Fit
from .misfit import DEPTH, TIME, inlier_weight
from .region import Region
from .uncertainty import REFRACTION_S_PER_KM, covariance, model_covariance
from .wavefronts import Front
from .window import Window

_ELLIPSE_68 = 1.515  # standard deviations that hold 68% of a two-dimensional normal distribution
_FEW_PICKS = 6
_RIVAL_CHANCE = 0.4
_WIDE_GAP_DEG = 270.0
_LARGE_ERROR = 0.3  # of the picking stations' median distance from the hypocentre
_LEAST_LARGE_KM, _SURELY_LARGE_KM = 2.0, 15.0
_AT_CEILING, _AT_CEILING_KM = 0.005, 0.2  # of that distance, and at most: a fit slows as it nears the surface


def describe(
    rough: Fit, score: float, rival: np.ndarray | None = None, doubts: tuple[str, ...] = ()
) -> tuple[Origin, tuple[Arrival, ...]]:
    """`rival` is a hypocentre that another reading of the picks gives. `doubts` are further caveats."""
    fit = fitting.fit(rough.misfit, rough.model, fitting.PRECISELY)
    misfit, model = fit.misfit, fit.model
    window, region = misfit.window, misfit.region
    stations, offsets_km = window.station[fit.picks], fit.offsets_km
    distances_km = np.hypot(offsets_km[:, 0], offsets_km[:, 1])
    north_deg = region.network.north_deg(model[0], model[1])
    azimuths_deg = (np.degrees(np.arctan2(offsets_km[:, 0], offsets_km[:, 1])) - north_deg) % 360
    weights = inlier_weight(fit.residuals_s / misfit.spread_s)

    moments = covariance(fit) + model_covariance(fit)
    if rival is not None:
        moments += _RIVAL_CHANCE * np.outer((rival - model)[:4], (rival - model)[:4])
    variances_km2, axes = np.linalg.eigh(moments[:2, :2])
    minor_km, major_km = _ELLIPSE_68 * np.sqrt(variances_km2)
    gap_deg, usual_range_km = fit.gap_deg, fit.usual_range_km
    caveats = {
        "few_picks": misfit.weighed_count < _FEW_PICKS,
        "wide_gap": gap_deg > _WIDE_GAP_DEG,
        "large_error": major_km > min(max(_LARGE_ERROR * usual_range_km, _LEAST_LARGE_KM), _SURELY_LARGE_KM),
        "at_limit": model[DEPTH] >= region.floor_km or np.hypot(*model[:2]) >= 0.999 * region.limit_km,
        "at_ceiling": model[DEPTH] <= misfit.ceiling_km + min(_AT_CEILING * usual_range_km, _AT_CEILING_KM),
    }
    latitude, longitude = region.network.geographic(model[0], model[1])
    origin = Origin(
        time_ns=_rounded_time_ns(window, model[TIME]),
        latitude=round(latitude, 5),
        longitude=round(longitude, 5),
        depth_km=_rounded(model[DEPTH], 3),
        time_error_s=_rounded(np.sqrt(moments[TIME, TIME]), 3),
        horizontal_error_km=_rounded(major_km, 3),
        horizontal_error_minor_km=_rounded(minor_km, 3),
        horizontal_error_azimuth_deg=_rounded(np.degrees(np.arctan2(*axes[:, 1])) - north_deg, 0) % 180,
        depth_error_km=_rounded(np.sqrt(moments[DEPTH, DEPTH]), 3),
        rms_s=_rounded(np.sqrt(fit.residuals_s.dot(fit.residuals_s) / len(stations)), 3),
        azimuthal_gap_deg=_rounded(gap_deg, 1),
        pick_count=len(stations),
        station_count=len(set(stations.tolist())),
        score=round(score, 1),
        caveats=tuple(name for name, applies in caveats.items() if applies) + doubts,
    )
    measures = (
        fit.residuals_s.round(3),
        distances_km.round(3),
        azimuths_deg.round(1) % 360,
        weights.round(2),
        window.correction_s[fit.picks].round(3),
    )
    rows = zip(fit.picks.tolist(), (np.array(measures).T + 0.0).tolist(), strict=True)
    arrivals = tuple(Arrival(window.picks[pick], *row) for pick, row in rows)
    return origin, arrivals


def describe_front(
    region: Region, window: Window, front: Front, score: float
) -> tuple[Bearing, tuple[DistantPick, ...]]:
    slowness = front.slowness_s_per_km
    along = front.model[1:3] / (slowness + 1e-12)
    along_error, across_error = (
        np.sqrt(way @ front.covariance[1:3, 1:3] @ way + REFRACTION_S_PER_KM**2)
        for way in (along, np.array([along[1], -along[0]]))
    )
    bearing = Bearing(
        time_ns=_rounded_time_ns(window, front.time_s),
        back_azimuth_deg=_rounded(np.degrees(np.arctan2(*-along)) % 360, 1) % 360,
        slowness_s_per_km=_rounded(slowness, 4),
        time_error_s=_rounded(np.sqrt(front.covariance[0, 0]), 3),
        back_azimuth_error_deg=_rounded(min(np.degrees(across_error / (slowness + 1e-12)), 180.0), 1),
        slowness_error_s_per_km=_rounded(along_error, 4),
        rms_s=_rounded(np.sqrt(np.mean(front.residuals_s**2)), 3),
        pick_count=len(front.picks),
        station_count=len(set(window.station[front.picks])),
        score=round(score, 1),
    )
    members = zip(front.picks, front.residuals_s, strict=True)
    return bearing, tuple(
        DistantPick(window.picks[pick], _rounded(residual_s, 3)) for pick, residual_s in members
    )


def _rounded_time_ns(window: Window, time_s: float) -> int:
    return (window.start_ns + round(time_s * 1e9) + 500_000) // 1_000_000 * 1_000_000


def _rounded(value: float, digits: int) -> float:
    return round(float(value), digits) + 0.0  # adding zero turns -0.0 into 0.0
