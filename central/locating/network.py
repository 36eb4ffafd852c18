"""The stations on a local plane, in kilometres east, north and down."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyproj import Proj
from scipy.spatial import KDTree

from ..errors import CentralError
from ..station import Station

MIN_SITES = 3
MAX_RADIUS_KM = 1500.0  # beyond it a flat Earth is seconds wrong


class Network:
    """Stations side by side feel the same lorry and cross the same rock, so they count as one site."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.index_by_id = {station.id: index for index, station in enumerate(stations)}
        latitudes = np.array([station.latitude for station in stations])
        longitudes = np.array([station.longitude for station in stations])
        self._projection = _centred_projection(latitudes, longitudes)
        east_km, north_km = self._projection(longitudes, latitudes)
        depth_km = [-station.elevation_m / 1000 for station in stations]
        self.stations_km = np.column_stack((east_km, north_km, depth_km))

        self.radius_km = float(np.hypot(east_km, north_km).max())
        if not self.radius_km <= MAX_RADIUS_KM:
            off_middle_km = np.hypot(east_km - np.median(east_km), north_km - np.median(north_km))
            outlier = stations[int(off_middle_km.argmax())]
            raise CentralError(
                f"the stations span more than {2 * MAX_RADIUS_KM:.0f} km, and {outlier.id} lies farthest "
                f"out, at latitude {outlier.latitude:g}, longitude {outlier.longitude:g}: check its "
                "coordinates, or run one locator for each region"
            )
        self.site, self.sites_km = _group_sites(self.stations_km, min(0.02 * self.radius_km, 0.5))

    def geographic(self, east_km: float, north_km: float) -> tuple[float, float]:
        """Latitude and longitude."""
        longitude, latitude = self._projection(east_km, north_km, inverse=True)
        return latitude, longitude

    def local_km(self, latitude: float, longitude: float) -> tuple[float, float]:
        """East and north."""
        return self._projection(longitude, latitude)

    def all_local_km(self, latitudes: list[float], longitudes: list[float]) -> np.ndarray:
        """East and north [2, n]."""
        return np.array(self._projection(longitudes, latitudes))

    def north_deg(self, east_km: float, north_km: float) -> float:
        """Where true north points there, clockwise from the plane's north."""
        latitude, longitude = self.geographic(east_km, north_km)
        above_km = self.local_km(min(latitude + 0.001, 90.0), longitude)
        return float(np.degrees(np.arctan2(above_km[0] - east_km, above_km[1] - north_km)))


def _centred_projection(latitudes: np.ndarray, longitudes: np.ndarray) -> Proj:
    # Longitudes are taken from the first station's, so that a network may straddle the date line.
    eastings = (longitudes - longitudes[0] + 180) % 360 - 180
    longitude = (longitudes[0] + (eastings.min() + eastings.max()) / 2 + 180) % 360 - 180
    latitude = (latitudes.min() + latitudes.max()) / 2
    return Proj(proj="aeqd", lat_0=float(latitude), lon_0=float(longitude), ellps="WGS84", units="km")


def _group_sites(stations_km: np.ndarray, within_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Each station's site, and each site's position."""
    tree = KDTree(stations_km[:, :2])
    site = np.full(len(stations_km), -1)
    founders: list[int] = []
    for station in range(len(stations_km)):
        if site[station] < 0:
            near = np.array(tree.query_ball_point(stations_km[station, :2], max(within_km, 0.02)))
            site[near[site[near] < 0]] = len(founders)
            founders.append(station)
    return site, stations_km[founders]
