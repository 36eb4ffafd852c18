"""Where earthquakes are expected before their picks are seen: anywhere, but most of all near recent ones."""

from __future__ import annotations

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
        epicentres_km = [region.network.local_km(origin.latitude, origin.longitude) for origin in sure]
        self._epicentres_km = np.array(epicentres_km).reshape(-1, 2)
        self._times_s = np.array([window.seconds(origin.time_ns) for origin in sure])
        errors_km = np.array([origin.horizontal_error_km for origin in sure])
        self._variances_km2 = (max(region.scales.searches[0].cell_km, 3.0) / 3) ** 2 + errors_km**2

    def log_prior(self, fit: Fit) -> float:
        """The logarithm of the expected number of events per unit of each of a hypocentre's unknowns."""
        log_epicentre, log_rest = fit.misfit.log_priors(fit.model)
        ages_s = fit.model[TIME] - self._times_s
        rates_per_s = (ages_s > 1.0) * _FOLLOWERS / (np.abs(ages_s) + _OMORI_DELAY_S)
        variances_km2 = self._variances_km2 + np.trace(fit.covariance[:2, :2]) / 2
        squares_km2 = ((self._epicentres_km - fit.model[:2]) ** 2).sum(axis=1)
        per_km2 = np.exp(-squares_km2 / (2 * variances_km2)) / (2 * np.pi * variances_km2)
        return float(
            np.log(fit.misfit.region.events_per_s * np.exp(log_epicentre) + rates_per_s @ per_km2) + log_rest
        )
