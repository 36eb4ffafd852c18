"""Distant, regional, deep and acoustic sources, and the later waves of any source."""

from dataclasses import replace

import numpy as np
import pytest

from shakepick.central.catalogue import distant
from shakepick.central.locating.mantle import continued
from shakepick.central.locating.travel_times import TravelTimes
from shakepick.central.locating.velocity import IASP91_CRUST, Layer
from shakepick.central.messages import distant_to_dict
from support.central import Catalogue, check_distant_message
from support.far import clap, crustal_waves, first_arrivals, iasp91, plane_wave
from support.networks import ROCK, START_NS, Earthquake, distance_km, false_picks, network, pick_at, place

STATIONS = network(8, 50)
REGIONAL = Earthquake(*place(-240, 320), 10.0)


@pytest.fixture(scope="module")
def eight_stations():
    return Catalogue(STATIONS, IASP91_CRUST)


@pytest.fixture
def catalogue(eight_stations):
    return eight_stations.empty()


def local_picks(quake):
    return first_arrivals(quake, STATIONS, "P") + first_arrivals(quake, STATIONS, "S")


@pytest.mark.parametrize(("degrees", "slowness"), [(3.0, 0.045), (130.0, 0.08), (255.0, 0.125)])
def test_a_plane_wave_gives_a_bearing_and_no_event(catalogue, degrees, slowness):
    assert catalogue.deliver(plane_wave(STATIONS, degrees, slowness)) == []
    (arrival,) = catalogue.distant
    bearing = arrival.bearing
    assert abs(bearing.back_azimuth_deg - degrees) < bearing.back_azimuth_error_deg < 8
    assert abs(bearing.slowness_s_per_km - slowness) < bearing.slowness_error_s_per_km < 0.01
    assert abs(bearing.time_ns - START_NS) < 0.3e9
    assert len(arrival.picks) == 8
    check_distant_message(distant_to_dict(arrival))


@pytest.mark.parametrize("seed", range(3))
def test_later_phases_and_coda_make_nothing_more(catalogue, seed):
    random = np.random.default_rng(seed)
    picks = plane_wave(STATIONS, 40, 0.06, seed=seed)
    for time_s, slowness in ((9, 0.06), (70, 0.035), (130, 0.08), (480, 0.11)):
        later = plane_wave(STATIONS, 40, slowness, time_s, seed=seed + time_s)
        picks += [
            replace(pick, phase=str(random.choice(["P", "S"]))) for pick in later if random.random() < 0.8
        ]
    picks += false_picks(STATIONS, 100, 100, seed, START_NS + 4 * 10**9)
    assert catalogue.deliver(picks) == []
    assert [round(each.bearing.back_azimuth_deg, -1) for each in catalogue.distant] == [40]


def test_two_stray_s_picks_do_not_give_a_teleseism_at_many_stations_an_epicentre():
    stations = network(150, 30)
    catalogue = Catalogue(stations, IASP91_CRUST)
    strays = [
        replace(each, phase="S") for each in false_picks(stations, 120, 6, start_ns=START_NS + 5 * 10**9)
    ]
    assert catalogue.deliver(plane_wave(stations, 50, 0.06) + strays) == []
    assert len(catalogue.distant) == 1


def test_two_three_component_stations_locate_a_regional_event(catalogue):
    (event,) = catalogue.deliver(
        first_arrivals(REGIONAL, STATIONS, "P") + first_arrivals(REGIONAL, STATIONS[5:7], "S")
    )
    assert distance_km(event.origin, REGIONAL) < event.origin.horizontal_error_km


def test_picks_that_come_everywhere_at_once_give_nothing(catalogue):
    assert (
        catalogue.deliver([pick_at(each, "P", each.elevation_m / 1e5) for each in STATIONS])
        == catalogue.distant
        == []
    )


def test_a_local_event_in_a_teleseisms_coda_is_found(catalogue):
    quake = Earthquake(*place(4, 5), time_s=45)
    (event,) = catalogue.deliver(plane_wave(STATIONS, 200, 0.05) + local_picks(quake))
    assert distance_km(event.origin, quake) < 1.5
    assert len(catalogue.distant) == 1


def test_a_first_guess_that_later_picks_overturn_is_withdrawn(catalogue):
    picks = plane_wave(STATIONS, 100, 0.07)
    early = replace(picks[2], time_ns=picks[2].time_ns - 1_300_000_000)
    (guess,) = catalogue.deliver([picks[0], early, picks[4], picks[7]])
    (last,) = catalogue.deliver([picks[1], picks[3], picks[5], picks[6]])
    assert (last.id, last.withdrawn) == (guess.id, True)
    assert len(catalogue.distant) == 1


def test_a_bearing_gives_way_to_an_epicentre_when_the_s_waves_come(catalogue):
    assert catalogue.deliver(first_arrivals(REGIONAL, STATIONS, "P")) == []
    (arrival,) = catalogue.distant
    for pick in first_arrivals(REGIONAL, STATIONS, "S"):
        catalogue.deliver([pick])
    (event,) = catalogue.events
    assert event.origin.pick_count == 16
    assert distance_km(event.origin, REGIONAL) < event.origin.horizontal_error_km < 100
    assert distance_km(event.origin, REGIONAL) < 30
    assert distant.find(catalogue.connection, arrival.id).withdrawn


@pytest.mark.parametrize("is_named", [True, False])
def test_pg_and_sg_do_not_mislead(catalogue, is_named):
    picks = first_arrivals(REGIONAL, STATIONS, "P")
    for phase in "PS":
        picks += crustal_waves(
            REGIONAL, STATIONS, phase, branch=f"{phase}g" if is_named else None, model=None
        )
    (event,) = catalogue.deliver(picks)
    assert distance_km(event.origin, REGIONAL) < 30
    assert catalogue.distant == []


def test_a_model_that_misnames_branches_does_not_mislead(catalogue):
    picks = [
        replace(pick, branch="Pg" if number % 2 else "Pn")
        for number, pick in enumerate(first_arrivals(REGIONAL, STATIONS, "P"))
    ]
    (event,) = catalogue.deliver(picks + crustal_waves(REGIONAL, STATIONS, "S", branch="Sg"))
    assert event.origin.pick_count == 16
    assert distance_km(event.origin, REGIONAL) < 30


@pytest.mark.parametrize("model", [None, "regional-lstm"])
def test_pg_with_no_pn_before_it_does_not_drag_an_event_in_a_wide_network(model):
    stations, quake = network(9, 600), Earthquake(*place(60, -40), 10.0)
    picks = [first_arrivals(quake, stations[index : index + 2], "P") for index in (0, 2, 4)]
    (event,) = Catalogue(stations, IASP91_CRUST).deliver(
        [pick for pair in picks for pick in pair]
        + crustal_waves(quake, stations[6:], "P", branch="Pg", model=model)
    )
    assert event.origin.pick_count == 9
    assert distance_km(event.origin, quake) < 5


@pytest.mark.parametrize("lag_s", [1.5, 4.0, 11.0])
def test_a_second_p_at_every_station_makes_no_second_event(catalogue, lag_s):
    quake = Earthquake(*place(4, 5))
    echoes = first_arrivals(replace(quake, time_s=lag_s), STATIONS, "P")
    (event,) = catalogue.deliver(local_picks(quake) + echoes)
    assert abs(event.origin.time_ns - quake.time_ns) < 0.3e9
    assert catalogue.distant == []


def test_a_deep_event_is_put_at_its_depth(catalogue):
    quake = Earthquake(*place(15, -20), 150.0)
    (event,) = catalogue.deliver(local_picks(quake))
    assert event.origin.depth_km == pytest.approx(150, abs=8)
    assert distance_km(event.origin, quake) < 8


def test_a_thunderstorm_gives_no_event_without_a_caveat():
    stations, random = network(7, 20), np.random.default_rng(0)
    claps = [
        Earthquake(*place(*random.uniform(-7, 7, 2)), time_s=each) for each in random.uniform(0, 500, 25)
    ]
    catalogue = Catalogue(stations)
    changed = catalogue.deliver([pick for each in claps for pick in clap(each, stations)])
    assert [event for event in changed if not event.origin.caveats] == catalogue.distant == []


def test_claps_that_fit_an_earthquake_together_are_heard_as_sound():
    stations, quake = network(7, 20), Earthquake(*place(1, 2))
    picks = []
    for number, station in enumerate(stations[:4]):  # each clap reaches one station just when P would
        source = Earthquake(*place(4 * number - 6, 5 - 3 * number))
        (heard,) = clap(source, [station])
        lead_s = (heard.time_ns - START_NS) / 1e9 - quake.arrival_s(station, "P")
        picks += clap(replace(source, time_s=-lead_s), stations)
    catalogue = Catalogue(stations, min_score=-10)
    assert (
        len(catalogue.deliver([pick_at(each, "P", quake.arrival_s(each, "P")) for each in stations[:4]])) == 1
    )
    assert catalogue.empty().deliver(picks) == []


def test_a_crust_alone_is_continued_to_iasp91s_times_on_a_round_earth():
    table = TravelTimes(continued(IASP91_CRUST[:2]), np.zeros((1, 3)), 1600, 700, is_round=True)
    for km, depth_km in ((300, 10), (1400, 20), (100, 200), (900, 550)):
        for phase, names in enumerate((["p", "P", "Pn"], ["s", "S", "Sn"])):
            ours_s = table.times_s(np.array([[km, 0, depth_km]]), np.array([0]), np.array([phase]))[0, 0]
            assert ours_s == pytest.approx(
                iasp91().get_travel_times(depth_km, km / 111.195, names)[0].time, rel=0.005
            )


def test_continuing_a_model_keeps_its_layers_and_never_slows_it():
    model = (Layer(0, 5.0, 2.9), Layer(50, 8.2, 4.7))
    whole = continued(model)
    assert whole[:2] == model
    assert (np.diff([(each.top_km, each.vp_km_s, each.vs_km_s) for each in whole], axis=0) > 0).all()


def test_a_mix_of_first_and_crustal_waves_with_no_branches_is_read_rightly():
    stations = [replace(station, elevation_m=0.0) for station in network(6, 500)]
    moho = Layer(35.0, 8.0, 4.6)
    catalogue, random, errors_km = Catalogue(stations, [ROCK, moho]), np.random.default_rng(0), []
    for _ in range(15):
        quake, picks = Earthquake(*place(*random.uniform(-200, 200, 2)), 10.0), []
        for station in stations:
            for phase, upper, lower in (("P", ROCK.vp_km_s, moho.vp_km_s), ("S", ROCK.vs_km_s, moho.vs_km_s)):
                delay_s = (2 * moho.top_km - quake.depth_km) * np.sqrt(upper**-2 - lower**-2)
                crustal_s, head_s = (
                    quake.arrival_s(station, phase),
                    distance_km(quake, station) / lower + delay_s,
                )
                picks.append(
                    pick_at(station, phase, min(crustal_s, head_s if random.random() < 0.5 else np.inf))
                )
        (event,) = catalogue.empty().deliver(picks)
        errors_km.append(distance_km(event.origin, quake))
    assert np.count_nonzero(np.array(errors_km) < 0.2) >= 14 and max(errors_km) < 5
