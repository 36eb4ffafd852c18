"""Places among the towns."""

import re

import numpy as np
import pytest
from pyproj import Geod

from shakepick.central import places

POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]


@pytest.mark.parametrize(
    ("latitude", "longitude", "expected"),
    [
        (35.77, -117.6, r"1[78] km N of Ridgecrest"),
        (42.7, 13.23, r"2 km W of Accumoli"),
        (-41.2866, 174.7756, r"at Wellington"),  # and not one of its suburbs
        (-17.0, -179.9, r"10\d km SE of Labasa"),  # across the date line
    ],
)
def test_known_places(latitude, longitude, expected):
    assert re.fullmatch(expected, places.place(latitude, longitude))


def test_distance_and_direction_lead_from_the_town_to_the_point():
    random = np.random.default_rng(0)
    points = list(zip(random.uniform(-70, 80, 40), random.uniform(-180, 180, 40), strict=True))
    for (latitude, longitude), phrase in zip(points, places.places(points), strict=True):
        km, direction, name = re.fullmatch(r"(\d+) km (\w+) of (.+)", phrase).groups()
        reach_deg = int(km) / 110 + 0.1
        towns = places.towns_within(latitude - reach_deg, latitude + reach_deg, -180, 180, 10**6)
        ways = [
            Geod(ellps="WGS84").inv(town.longitude, town.latitude, longitude, latitude)
            for town in towns
            if town.name == name
        ]
        azimuth_deg, _, distance_m = min(ways, key=lambda way: abs(way[2] - 1000 * int(km)))
        assert distance_m / 1000 == pytest.approx(int(km), rel=0.01, abs=1)
        assert abs((azimuth_deg - 45 * POINTS.index(direction) + 180) % 360 - 180) < 23


def test_towns_in_a_view_across_the_date_line():
    towns = {town.name: town for town in places.towns_within(-22, -13, 177, 190, 20)}
    assert towns["Suva"].longitude == pytest.approx(178.4, abs=0.1)
    assert towns["Apia"].longitude == pytest.approx(188.2, abs=0.1)
