import resource

import pytest

from support.datacast import START_S, earthquake_datagrams
from support.mosquitto import Mosquitto
from support.outages import run_outages
from support.station import StationProcess, Subscriber, p_times_s


def test_kills_and_link_cuts_lose_no_pick(tmp_path):
    outcome = run_outages(tmp_path, kills=6, link_cuts=2)
    assert outcome.link_cuts == 2
    assert outcome.picks_made >= outcome.earthquakes
    assert (outcome.picks_lost, outcome.earthquakes_missed, outcome.repeats_with_another_id) == (0, 0, 0)


def test_a_pick_made_with_no_broker_outlives_a_kill(tmp_path):
    broker = Mosquitto(tmp_path)
    with StationProcess(tmp_path, broker.url) as station:
        station.send(earthquake_datagrams())
        station.wait_for_log("P pick")
        station.kill()
        with broker, Subscriber(broker.port) as subscriber:
            station.start()
            assert p_times_s(subscriber.wait_for_picks(), START_S) == pytest.approx([20], abs=0.05)


def test_picking_goes_on_while_the_disk_takes_nothing(station, subscriber):
    # No file can grow, not even the log, as on a full card.
    limits = resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    station.send(earthquake_datagrams(p_times_s=[20, 60], duration_s=80))
    assert station.stop() == 0
    assert subscriber.wait_until_offline()["spool_depth"] == 0
    assert p_times_s(subscriber.picks, START_S) == pytest.approx([20, 60], abs=0.05)
