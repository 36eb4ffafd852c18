"""Stations and the locator on a real cluster of three NATS nodes, with TLS and the manual's permissions."""

import contextlib
import json
import signal

import pytest

from shakepick.edge.config import load_config
from shakepick.edge.doctor.checks import check_broker
from shakepick.edge.errors import StationError
from shakepick.edge.messages import pick_topic, status_topic
from shakepick.edge.mqtt import delivery
from shakepick.edge.mqtt.session import BrokerError, Message, connect
from shakepick.edge.waveform_message import ALL_WAVEFORM_TOPICS, decode_piece
from support.central import LocatorProcess, pick_message
from support.datacast import earthquake_datagrams
from support.nats import STATION, Cluster, Station, wait_until_stored
from support.networks import Earthquake, network, place
from support.spooling import open_spool
from support.station import StationProcess, wait_for

STATIONS = network(6)


@pytest.fixture(scope="module")
def any_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("nats")) as cluster:
        yield cluster


@pytest.fixture
def cluster(any_cluster):
    any_cluster.mend()
    return any_cluster


@pytest.fixture(scope="module")
def station(any_cluster, tmp_path_factory):
    with open_spool(tmp_path_factory.mktemp("station")) as spool:
        station = Station(spool, any_cluster.broker(STATION))
        station.publisher.start()
        yield station
        station.publisher.finish(0.1)


@pytest.fixture(scope="module")
def locator(any_cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("locator")
    with LocatorProcess(folder, any_cluster.url, STATIONS, *any_cluster.flags("central")) as process:
        yield process


def test_no_pick_is_lost_when_any_node_dies_while_picks_flow(cluster, locator, station):
    with station.picking():
        for node in cluster.nodes:
            wait_until_stored(locator, station.made + 5)
            node.kill()
            wait_until_stored(locator, station.made + 5)
            cluster.mend()
    wait_until_stored(locator, station.made)
    assert locator.counts["picks"] == station.made


def test_no_pick_is_lost_when_any_node_dies_while_the_locator_is_down(cluster, locator, station):
    locator.kill()
    for node in cluster.nodes:
        cluster.mend()
        station.pick(50)
        station.wait_until_sent()
        node.kill()
        station.pick(50)
        station.wait_until_sent()
    locator.start()  # with one node still dead
    wait_until_stored(locator, station.made)
    assert locator.counts["picks"] == station.made


def test_a_station_leaves_a_node_that_hangs(cluster, locator, station, monkeypatch):
    monkeypatch.setattr(delivery, "_ACK_TIMEOUT_S", 2)
    station.pick()
    station.wait_until_sent()
    (node,) = (each for each in cluster.nodes if each.ask(f"connz?user={STATION}")["connections"])
    node.process.send_signal(signal.SIGSTOP)
    try:
        station.pick(20)
        station.wait_until_sent()
    finally:
        node.kill()
    wait_until_stored(locator, station.made)


def session_of(cluster, user, client_id, will=None):
    def attempt():
        with contextlib.suppress(BrokerError):  # while the cluster chooses its leaders
            return connect(cluster.broker(user), client_id, will)

    return wait_for(attempt, f"a connection as {user}")


def next_event(session):
    return wait_for(lambda: session.poll(0.2))[0]


def test_stations_added_by_a_reload_make_an_event(cluster, locator):
    cluster.add_stations([station.id for station in STATIONS])
    with contextlib.closing(session_of(cluster, "operator", "reader")) as reader:
        reader.subscribe("shakepick/v1/events/#")
        assert not next_event(reader).refusal
        for station in STATIONS:
            with contextlib.closing(session_of(cluster, station.id, f"shakepick-{station.id}")) as session:
                for pick in Earthquake(*place(2, 1)).picks([station]):
                    session.publish(*pick_message(pick))
                    next_event(session)
        wait_for(lambda: any(json.loads(each.payload)["pick_count"] == 12 for each in reader.poll(0.2)))


def test_a_stations_cuttings_reach_the_hubs_user(cluster, tmp_path):
    with contextlib.closing(session_of(cluster, "central", "cuttings")) as reader:
        reader.subscribe(ALL_WAVEFORM_TOPICS)
        assert not next_event(reader).refusal
        cluster.add_stations(["AM.CUT"])
        session_of(cluster, "AM.CUT", "has-reloaded").close()
        with StationProcess(tmp_path, cluster.url, station="AM.CUT", **cluster.login("AM.CUT")) as process:
            process.send(earthquake_datagrams(duration_s=60))
            wait_for(lambda: any(decode_piece(*each[:2]).is_last for each in reader.poll(0.2)))


def test_each_user_is_confined_to_its_own_topics(cluster):
    with contextlib.closing(session_of(cluster, "operator", "witness")) as witness:
        witness.subscribe("shakepick/v1/#", qos=0)
        own = {STATION: f"shakepick/v1/{STATION}/waveform", "central": "shakepick/v1/distant/1"}
        for user, topic in own.items():
            will = Message(status_topic("AM.OTHER"), b"test")
            session = session_of(cluster, user, f"test-{user}", will)
            session.subscribe("shakepick/v1/#")
            assert next_event(session).refusal
            for other in (pick_topic("AM.OTHER"), pick_topic(f"{STATION}5"), *own.values()):
                if other != topic:
                    session.publish(other, b"test", retain=True)
            session.publish(topic, b"test")
            heard = wait_for(
                lambda: [
                    e.topic for e in witness.poll(0.2) if isinstance(e, Message) and e.payload == b"test"
                ]
            )
            assert heard == [topic]
            session.abandon()


def test_the_doctor_finds_a_wrong_permission_and_a_dead_node(cluster):
    def check(station_id):
        settings = {"station": station_id, "broker": cluster.url, **cluster.login(STATION)}
        return check_broker(load_config(None, settings), 30)

    wait_for(lambda: not check(STATION).is_warning, lambda: check(STATION))
    assert "on NATS, shakepick.v1.AM//OTHER.>" in check("AM.OTHER").text
    cluster.nodes[0].kill()

    def finds_the_dead_node():
        with contextlib.suppress(StationError):  # the others are choosing their leaders
            finding = check(STATION)
            return finding.is_warning and f"{cluster.nodes[0].url}: nothing listens" in finding.text

    wait_for(finds_the_dead_node)
