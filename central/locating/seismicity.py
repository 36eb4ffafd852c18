"""Where earthquakes are expected before their picks are seen: anywhere, but most of all near recent ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..event import Origin
from .fitting import Fit
from .misfit import TIME
from .region import Region
from .window import Window

# Omori's law, with less than one follower for each event in six hours, so that false events cannot breed.
_FOLLOWERS = 0.2
_OMORI_DELAY_S = 600.0
_SURE_SCORE = 5.0


class Seismicity:
    def __init__(self, region: Region, window: Window, recent: Sequence[Origin]) -> None:
        sure = [origin for origin in recent if origin.score >= _SURE_SCORE]
        self._east_km, self._north_km = region.network.all_local_km(
            [origin.latitude for origin in sure], [origin.longitude for origin in sure]
        )
        self._times_s = np.array([window.seconds(origin.time_ns) for origin in sure])
        errors_km = np.array([origin.horizontal_error_km for origin in sure])
        self._variances_km2 = (max(region.scales.searches[0].cell_km, 3.0) / 3) ** 2 + errors_km**2
        self._log_priors: dict[Fit, float] = {}

    def log_prior(self, fit: Fit) -> float:
        """The logarithm of the expected number of events per unit of each of a hypocentre's unknowns."""
        if fit not in self._log_priors:
            log_epicentre, log_rest = fit.misfit.log_priors(fit.model)
            anywhere = fit.misfit.region.events_per_s * math.exp(log_epicentre)
            self._log_priors[fit] = math.log(anywhere + self._followers_per_s_km2(fit)) + log_rest
        return self._log_priors[fit]

    def _followers_per_s_km2(self, fit: Fit) -> float:
        east_km, north_km = self._east_km - fit.model[0], self._north_km - fit.model[1]
        ages_s = fit.model[TIME] - self._times_s
        widths_km2 = 2 * self._variances_km2 + (fit.covariance[0, 0] + fit.covariance[1, 1])
        nearness = np.exp(-(east_km * east_km + north_km * north_km) / widths_km2) / widths_km2
        return _FOLLOWERS / math.pi * float(nearness.dot((ages_s > 1.0) / (np.abs(ages_s) + _OMORI_DELAY_S)))
