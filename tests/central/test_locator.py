"""Picks to events, on simulated networks whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from shakepick.central.errors import CentralError
from shakepick.central.locating.velocity import Layer
from shakepick.central.station import Station
from support.central import Catalogue
from support.networks import Earthquake, distance_km, false_picks, network, pick_at, place

STATIONS = network(8)
QUAKE = Earthquake(*place(3, -2))


@pytest.fixture(scope="module")
def eight_stations():
    return Catalogue(STATIONS)


@pytest.fixture
def catalogue(eight_stations):
    return eight_stations.empty()


def shifted(pick, seconds, **changes):
    return replace(pick, time_ns=pick.time_ns + round(seconds * 1e9), **changes)


def test_an_event_inside_the_network_is_located_with_small_errors(catalogue):
    (event,) = catalogue.deliver(QUAKE.picks(STATIONS))
    origin = event.origin
    assert distance_km(origin, QUAKE) < 0.5
    assert origin.depth_km == pytest.approx(QUAKE.depth_km, abs=1.0)
    assert abs(origin.time_ns - QUAKE.time_ns) < 0.15e9
    assert (origin.pick_count, origin.station_count, origin.caveats) == (16, 8, ())
    assert 0.01 < origin.rms_s < 0.05
    assert 0.05 < origin.horizontal_error_minor_km <= origin.horizontal_error_km < 1.0
    azimuths_deg = sorted({arrival.azimuth_deg for arrival in event.arrivals})
    gaps_deg = np.diff([*azimuths_deg, azimuths_deg[0] + 360])
    assert origin.azimuthal_gap_deg == pytest.approx(gaps_deg.max(), abs=0.2)


def test_a_pick_delivered_twice_changes_nothing(catalogue):
    picks = QUAKE.picks(STATIONS)
    (event,) = catalogue.deliver(picks + picks[:3])
    assert catalogue.deliver(picks) == []
    assert catalogue.events == [event]
    assert event.origin.pick_count == len(picks)


def test_extra_picks_in_the_coda_make_no_second_event(catalogue):
    picks = QUAKE.picks(STATIONS)
    random = np.random.default_rng(1)
    coda = [
        pick_at(station, phase, QUAKE.arrival_s(station, "S") + random.uniform(0.5, 10))
        for station in STATIONS
        for phase in "PS"
    ]
    echoes = [shifted(pick, 0.4) for pick in picks[:3]]
    for pick in sorted(picks + coda + echoes, key=lambda pick: pick.time_ns):
        catalogue.deliver([pick])
    (event,) = catalogue.events
    assert {arrival.pick for arrival in event.arrivals} == set(picks)


def test_a_backlog_an_hour_late_revises_the_event(catalogue):
    (first,) = catalogue.deliver(QUAKE.picks(STATIONS[:5], "P"))
    later_quake = Earthquake(*place(-5, 5), time_s=3600)
    catalogue.deliver(false_picks(STATIONS[:5], 3600, 3) + later_quake.picks(STATIONS[:5]))
    (revised,) = catalogue.deliver(QUAKE.picks(STATIONS[5:]))
    assert (revised.id, revised.revision, revised.origin.pick_count) == (first.id, 2, 11)
    assert revised.origin.horizontal_error_km < first.origin.horizontal_error_km
    assert len(catalogue.events) == 2


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_delivery_ends_in_one_event(catalogue, seed):
    picks = QUAKE.picks(STATIONS, seed=seed)
    for index in np.random.default_rng(seed).permutation(len(picks)):
        catalogue.deliver([picks[index]])
    (event,) = catalogue.events
    assert event.origin.pick_count == len(picks)
    assert distance_km(event.origin, QUAKE) < 0.7


def test_two_events_that_overlap_are_told_apart(catalogue):
    second = Earthquake(*place(-8, 6), 5.0, time_s=2.5)
    catalogue.deliver(QUAKE.picks(STATIONS) + second.picks(STATIONS, seed=1))
    origins = [event.origin for event in catalogue.events]
    assert [distance_km(*pair) < 1 for pair in zip(origins, (QUAKE, second), strict=True)] == [True, True]


def test_an_outlier_hardly_moves_the_event(catalogue):
    picks = QUAKE.picks(STATIONS)
    picks[0] = shifted(picks[0], 0.9)
    (event,) = catalogue.deliver(picks)
    assert distance_km(event.origin, QUAKE) < 0.5
    assert all(arrival.weight < 0.3 for arrival in event.arrivals if arrival.pick == picks[0])


def test_an_uncertain_pick_pulls_less(catalogue):
    picks = QUAKE.picks(STATIONS, "P", error_s=0)

    def error_km(uncertainty_s):
        (event,) = catalogue.empty().deliver(
            [shifted(picks[0], 0.2, uncertainty_s=uncertainty_s), *picks[1:]]
        )
        return distance_km(event.origin, QUAKE)

    assert error_km(0.6) < error_km(0.01) / 2


def test_noise_alone_makes_no_event(catalogue):
    assert catalogue.deliver(false_picks(STATIONS, 6 * 3600)) == []


def test_an_event_far_outside_is_marked(catalogue):
    far = Earthquake(*place(60, 10), 10.0)
    (event,) = catalogue.deliver(far.picks(STATIONS))
    assert "wide_gap" in event.origin.caveats
    assert distance_km(event.origin, far) < 2 * event.origin.horizontal_error_km


@pytest.mark.parametrize(("count", "s_count"), [(3, 2), (4, 0), (5, 0), (6, 1)])
def test_few_stations_with_mostly_p_give_events_with_honest_errors(count, s_count):
    stations = network(count, seed=count)
    catalogue, random = Catalogue(stations), np.random.default_rng(count)
    sizes = []
    for seed in range(12):
        quake = Earthquake(*place(*random.uniform(-12, 12, 2)), random.uniform(2, 15))
        picks = quake.picks(stations, "P", 0.06, seed) + quake.picks(stations[:s_count], "S", 0.1, seed + 50)
        for event in catalogue.empty().deliver(picks):
            sizes.append(distance_km(event.origin, quake) / event.origin.horizontal_error_km)
            assert event.origin.poorly_constrained or len(picks) > 5
    assert len(sizes) >= 11
    assert np.mean(np.array(sizes) < 1) >= 0.6
    assert np.median(sizes) > 0.15 and max(sizes) < 3


def test_two_stations_side_by_side_count_as_one_place():
    stations = network(4, seed=4)
    twin = replace(stations[0], id="XX.TWIN", latitude=stations[0].latitude + 0.0002)
    catalogue = Catalogue([*stations, twin])
    (alone,) = catalogue.deliver(QUAKE.picks(stations, "P"))
    (paired,) = catalogue.deliver(QUAKE.picks([twin], "P"))
    assert paired.origin.station_count == 5
    assert "few_picks" in paired.origin.caveats
    assert paired.origin.horizontal_error_km > 0.8 * alone.origin.horizontal_error_km
    assert catalogue.empty().deliver(QUAKE.picks([stations[0], twin, stations[1]])) == []


def test_three_p_picks_make_no_event(catalogue):
    assert catalogue.deliver(QUAKE.picks(STATIONS[:3], "P")) == []


@pytest.mark.parametrize(
    ("width_km", "centre", "depth_km"),
    [(2, (46.0, 8.0), 1.0), (60, (-17.0, 179.99), 10.0), (400, (78.0, 15.0), 60.0)],
    ids=["tiny", "on the date line", "wide and polar"],
)
def test_the_defaults_suit_any_network(width_km, centre, depth_km):
    stations = network(7, width_km, centre)
    quake = Earthquake(*place(0.1 * width_km, -0.1 * width_km, centre), depth_km)
    (event,) = Catalogue(stations).deliver(quake.picks(stations, error_s=0.01))
    assert event.origin.pick_count == 14
    assert distance_km(event.origin, quake) < 0.1 + 0.005 * width_km


@pytest.mark.parametrize(
    "settings", [{"margin_km": 500, "max_depth_km": 700}, {"margin_km": 1, "max_depth_km": 1}]
)
def test_the_largest_and_the_smallest_search_find_an_event(settings):
    quake = Earthquake(*place(3, -2), 0.5)
    (event,) = Catalogue(STATIONS, **settings).deliver(quake.picks(STATIONS))
    assert distance_km(event.origin, quake) < 1


def test_a_small_array_locates_a_distant_event():
    stations = network(8, 5)
    far = Earthquake(*place(-25, 20))
    (event,) = Catalogue(stations).deliver(far.picks(stations, error_s=0.01))
    assert event.origin.pick_count == 16
    assert distance_km(event.origin, far) < 3


def test_station_heights_are_used():
    stations = [replace(each, elevation_m=3000.0 * (index % 2)) for index, each in enumerate(network(8, 15))]
    quake = Earthquake(*place(1, 1), 2.0)
    (event,) = Catalogue(stations).deliver(quake.picks(stations, error_s=0))
    assert event.origin.rms_s < 0.01
    assert event.origin.depth_km == pytest.approx(2.0, abs=0.15)


def test_head_waves_of_a_layered_model_are_used():
    stations = [replace(station, elevation_m=0.0) for station in network(9, 200)]
    quake, crust_km = Earthquake(*place(20, 10), 6.0), 15.0

    def first_p_s(station):
        delay_s = (2 * crust_km - quake.depth_km) * np.sqrt(1 / 6.0**2 - 1 / 8.0**2)
        head_s = distance_km(quake, station) / 8.0 + delay_s if distance_km(quake, station) > 30 else np.inf
        return min(quake.arrival_s(station, "P"), head_s)

    catalogue = Catalogue(stations, [Layer(0, 6.0, 3.5), Layer(crust_km, 8.0, 4.6)])
    (event,) = catalogue.deliver([pick_at(station, "P", first_p_s(station)) for station in stations])
    assert event.origin.pick_count == 9
    assert event.origin.rms_s < 0.03
    assert distance_km(event.origin, quake) < 0.5


def test_min_picks_and_min_score_hold_events_back():
    picks = QUAKE.picks(STATIONS[:6], "P")
    assert Catalogue(STATIONS, min_picks=7).deliver(picks) == []
    assert Catalogue(STATIONS, min_score=100).deliver(picks) == []


def test_a_station_on_the_wrong_continent_is_named():
    with pytest.raises(CentralError, match=r"XX\.LOST lies farthest"):
        Catalogue([*STATIONS, Station("XX.LOST", -38.3, 22.0, 0.0)])


@pytest.mark.parametrize("time_s", [40, 1200])
def test_an_event_that_the_grid_misses_is_found_at_the_place_of_a_recent_one(catalogue, monkeypatch, time_s):
    catalogue.deliver(QUAKE.picks(STATIONS))
    monkeypatch.setattr("shakepick.central.locating.association.Associator.propose", lambda *_: [])
    (repeat,) = catalogue.deliver(replace(QUAKE, time_s=time_s).picks(STATIONS[:4], seed=1))
    assert repeat.origin.pick_count == 8
    assert distance_km(repeat.origin, QUAKE) < 1


def test_an_event_held_at_the_surface_is_marked():
    stations = [replace(station, elevation_m=0.0) for station in STATIONS]
    # Near stations are early, as over a model that is too slow near the surface.
    ranges_km = [distance_km(QUAKE, each) - 1.5 * np.exp(-distance_km(QUAKE, each) / 6) for each in stations]
    picks = [
        pick_at(station, phase, km / km_s)
        for station, km in zip(stations, ranges_km, strict=True)
        for phase, km_s in (("P", 6.0), ("S", 3.5))
    ]
    (event,) = Catalogue(stations).deliver(picks)
    assert event.origin.depth_km < 0.1
    assert event.origin.caveats == ("at_ceiling",)


def test_the_errors_allow_for_rock_that_is_faster_to_one_side():
    stations = network(30)
    catalogue, sizes = Catalogue(stations), []
    for angle in range(4):
        picks = []
        for station in stations:
            way = np.array([station.latitude - QUAKE.latitude, 0.78 * (station.longitude - QUAKE.longitude)])
            stretch = 1 + 0.03 * way @ [np.cos(angle), np.sin(angle)] / np.hypot(*way)
            picks += [pick_at(station, phase, stretch * QUAKE.arrival_s(station, phase)) for phase in "PS"]
        (event,) = catalogue.empty().deliver(picks)
        sizes.append(distance_km(event.origin, QUAKE) / event.origin.horizontal_error_km)
    assert min(sizes) > 0.3 and max(sizes) < 1
