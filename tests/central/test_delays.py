"""Learning each station's delays, and noticing a wrong clock."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from shakepick.central.catalogue import database, delays
from shakepick.central.catalogue import stations as station_table
from shakepick.central.fleet import fleet_report
from support.central import Catalogue
from support.networks import Earthquake, distance_km, network, place

STATIONS = network(6)


def quakes(catalogue, numbers, offset_s=0.0, phases="PS", one_by_one=False):
    """An event each hour, with the picks of XX.S3 late. Returns the last event's error in km."""
    for number in numbers:
        quake = Earthquake(*place(*np.random.default_rng(number).uniform(-10, 10, 2)), time_s=3600 * number)
        picks = [
            replace(pick, time_ns=pick.time_ns + round(offset_s * 1e9) * (pick.station == "S3"))
            for pick in quake.picks(STATIONS, phases, seed=number)
        ]
        picks.sort(key=lambda pick: pick.time_ns)
        for batch in (picks[:-2], picks[-2:]) if one_by_one else (picks,):
            catalogue.deliver(batch)
    return distance_km(catalogue.events[-1].origin, quake)


def mistimed(catalogue):
    return {name: delay.p_s for name, delay in delays.read(catalogue.connection).items() if delay.is_mistimed}


@pytest.mark.parametrize(
    ("offset_s", "phases"), [(1.0, "PS"), (-1.0, "PS"), (5.0, "PS"), (-5.0, "P"), (18.0, "PS")]
)
def test_a_wrong_clock_is_named_and_corrected_and_recovers(caplog, offset_s, phases):
    catalogue = Catalogue(STATIONS)
    assert quakes(catalogue, range(7), offset_s, phases, one_by_one=offset_s > 1) < 1
    assert mistimed(catalogue) == {"XX.S3": pytest.approx(offset_s, abs=0.15)}
    (warning,) = (record.getMessage() for record in caplog.records if record.levelname == "WARNING")
    assert warning.startswith("XX.S3: its picks are steadily") and ("late" in warning) == (offset_s > 0)
    corrections_s = [each.correction_s for each in catalogue.events[-1].arrivals if each.pick.station == "S3"]
    assert corrections_s == pytest.approx([offset_s] * len(phases), abs=0.15)

    assert quakes(catalogue, range(7, 12), 0.0, phases) < 1
    assert mistimed(catalogue) == {}
    assert catalogue.events[-1].origin.station_count == 6


def test_a_small_delay_is_corrected_without_a_flag():
    corrected, plain = Catalogue(STATIONS), Catalogue(STATIONS, corrects_delays=False)
    for catalogue in (corrected, plain):
        quakes(catalogue, range(16), 0.3)
        assert mistimed(catalogue) == {}
    rms_s = [np.mean([event.origin.rms_s for event in each.events[-5:]]) for each in (corrected, plain)]
    assert rms_s[0] < 0.7 * rms_s[1]


def test_with_corrections_off_a_wrong_clock_is_still_named():
    catalogue = Catalogue(STATIONS, corrects_delays=False)
    quakes(catalogue, range(6), 5.0)
    assert list(mistimed(catalogue)) == ["XX.S3"]
    assert {arrival.correction_s for event in catalogue.events for arrival in event.arrivals} == {0.0}


def test_corrections_survive_a_restart_and_show_in_the_table_of_stations(tmp_path):
    for numbers in (range(5), [5]):
        catalogue = Catalogue(STATIONS)
        with closing(database.open_for_writing(tmp_path)) as catalogue.connection:
            station_table.replace_listed(catalogue.connection, STATIONS)
            quakes(catalogue, numbers, -5.0)
            catalogue.connection.execute("UPDATE stations SET pick_heard_ns = 1")
            last, report = catalogue.events[-1], fleet_report(catalogue.connection, 2)
    assert last.origin.station_count == 6
    assert [each["problems"] for each in report] == [[], [], [], ["mistimed"], [], []]
    assert report[3]["p_delay_s"] == pytest.approx(-5, abs=0.15)


def test_a_settled_delay_follows_a_small_change_and_a_jump_of_the_clock():
    catalogue = Catalogue(STATIONS)
    quakes(catalogue, range(45))
    before_s = delays.read(catalogue.connection)["XX.S3"].p_s
    quakes(catalogue, range(45, 65), 0.3)
    assert delays.read(catalogue.connection)["XX.S3"].p_s > before_s + 0.01
    quakes(catalogue, range(65, 72), 2.0)
    assert list(mistimed(catalogue)) == ["XX.S3"]
