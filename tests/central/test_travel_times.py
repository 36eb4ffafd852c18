import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from shakepick.central.locating.travel_times import TravelTimes
from shakepick.central.locating.velocity import Layer

TOP_KM, UPPER_KM_S, LOWER_KM_S, HEIGHT_KM = 10.0, 5.0, 7.0, 1.0
ONE = np.array([0])


@pytest.fixture(scope="module")
def table():
    layers = [Layer(0, UPPER_KM_S, 3), Layer(TOP_KM, LOWER_KM_S, 4)]
    return TravelTimes(layers, np.array([[0, 0, -HEIGHT_KM]]), 200, 40)


def least_time_s(distance_km, depth_km):
    """By Fermat's principle."""
    if depth_km >= TOP_KM:

        def crossing_at(km):
            return (
                np.hypot(km, TOP_KM + HEIGHT_KM) / UPPER_KM_S
                + np.hypot(distance_km - km, depth_km - TOP_KM) / LOWER_KM_S
            )

        return minimize_scalar(crossing_at, bounds=(0, distance_km), method="bounded").fun
    direct_s = np.hypot(distance_km, depth_km + HEIGHT_KM) / UPPER_KM_S
    legs_km, critical = 2 * TOP_KM - depth_km + HEIGHT_KM, np.arcsin(UPPER_KM_S / LOWER_KM_S)
    along_km = distance_km - legs_km * np.tan(critical)
    head_s = legs_km / np.cos(critical) / UPPER_KM_S + along_km / LOWER_KM_S
    return min(direct_s, head_s) if along_km > 0 else direct_s


@given(st.floats(0.1, 190), st.floats(0, 39))
def test_times_are_those_of_the_fastest_path(table, distance_km, depth_km):
    time_s = table.times_s(np.array([[distance_km, 0, depth_km]]), ONE, ONE)[0, 0]
    assert time_s == pytest.approx(least_time_s(distance_km, depth_km), abs=0.02)


@pytest.mark.parametrize("source_km", [(3, 4, 5), (-60, 20, 7.7), (10, -30, 25)])
def test_gradients_are_the_slopes_of_the_times(table, source_km):
    sources_km = source_km + np.vstack(([0, 0, 0], 1e-4 * np.eye(3)))
    times_s, gradients = table.times_and_gradients(sources_km, ONE, ONE)
    assert gradients[0, 0] == pytest.approx((times_s[1:, 0] - times_s[0, 0]) / 1e-4, abs=1e-3)


def test_a_uniform_model_gives_what_a_table_of_two_equal_layers_does():
    stations_km = np.array([[0, 0, -3.0], [5, -8, 0.0]])
    sources_km = np.array([[3, 4, 5.0], [-60, 20, 7.7], [5, -8, 25]])
    station, phase = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    uniform, layered = (
        TravelTimes([Layer(top_km, 6, 3.5) for top_km in tops_km], stations_km, 100, 30)
        for tops_km in ([0], [0, 10])
    )
    times_s, gradients = layered.times_and_gradients(sources_km, station, phase)
    assert uniform.times_s(sources_km, station, phase) == pytest.approx(times_s, abs=0.002)
    assert uniform.times_and_gradients(sources_km, station, phase)[1] == pytest.approx(gradients, abs=0.002)
