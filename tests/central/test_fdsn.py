"""The FDSN web services of a hub on the loopback, through ObsPy's client."""

import copy
import io
import random
import urllib.error
import urllib.request
import warnings
from contextlib import closing

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException, FDSNRequestTooLargeException
from obspy.io.quakeml.core import _validate as is_valid_quakeml
from obspy.io.stationxml.core import validate_stationxml

from shakepick.central.catalogue import database
from shakepick.central.fdsn import dataselect
from shakepick.central.fdsn import event as event_service
from shakepick.central.responses.epoch import ChannelEpoch
from shakepick.central.responses.lookup import Responses
from shakepick.central.station import Station
from shakepick.central.waveforms import pieces, store
from shakepick.central.waveforms.retention import Retention
from shakepick.edge.waveform_message import Piece
from shakepick.firmware_bridge.chunk import Chunk
from support.alerts import only_loopback  # noqa: F401
from support.central import running_locator
from support.made_events import add_event, review_event, withdraw_event
from support.mosquitto import Mosquitto
from support.networks import START_NS

T0 = UTCDateTime(ns=START_NS)
MOVED = T0 - 86_400
COUNTS = np.random.default_rng(0).integers(-(2**20), 2**20, 10_000).astype(np.int32)
STATIONS = [
    Station("AM.R1A2B", 38.2, 22.0, 20.0, "RS3D"),
    Station("XX.SCHOOL1", 38.3, 22.1, 50.0, "RS1D"),
    Station("XX.FARM", 38.4, 22.2, 700.0, earlier=((MOVED.ns, Station("XX.FARM", 38.0, 22.2, 600.0)),)),
    Station("XX.NEW", 38.5, 21.9, 0.0),
    Station("GR.FUR", 38.1, 21.8, 5.0),
]
# Station, location, channel, and the first and last second.
CUTTINGS = [
    *(("AM.R1A2B", "00", channel, 0, 30) for channel in ("EHZ", "EHN", "EHE")),
    ("AM.R1A2B", "00", "EHZ", 50, 100),
    ("XX.SCHOOL1", "", "EHZ", 0, 30),
    ("XX.FARM", "", "HHZ", 0, 30),
    ("GR.FUR", "00", "HHZ", 0, 30),
]


def fill(state_dir):
    state_dir.mkdir()
    with closing(database.open_for_writing(state_dir)) as catalogue:
        add_event(catalogue, "small", T0.timestamp, 1.2)
        add_event(catalogue, "large", T0.timestamp + 100, 4.5, latitude=39.0, depth_km=30.0)
        add_event(catalogue, "unsized", T0.timestamp + 200, latitude=-17.0, longitude=179.5)
        for index, name in enumerate(("blast", "false", "withdrawn")):
            add_event(catalogue, name, T0.timestamp + 300 + 100 * index, 2.0)
        review_event(catalogue, "blast", "explosion")
        review_event(catalogue, "false", "false")
        withdraw_event(catalogue, "withdrawn")
    with closing(store.open_for_writing(state_dir)) as cuttings:
        for name, location, channel, first_s, last_s in CUTTINGS:
            whole = Chunk(*name.split("."), location, channel, START_NS, 100.0, COUNTS)
            pieces.add(cuttings, Piece(whole.part(100 * first_s, 100 * last_s)), START_NS)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fdsn")
    fill(folder / "central")
    (broadband,) = obspy.read_inventory().select(station="FUR", channel="HHZ")[0][0]
    responses = Responses(STATIONS, [[ChannelEpoch("GR.FUR", copy.deepcopy(broadband))]])
    settings = {"responses": responses, "retention": Retention(disk_mb=0)}
    with Mosquitto(folder) as broker, running_locator(folder, broker.url, STATIONS, **settings) as api:
        yield api


@pytest.fixture
def client(hub):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # of a WADL that lacks a required parameter
        return Client(hub.url.rstrip("/"))


def fetch(hub, path, body=None):
    try:
        with urllib.request.urlopen(f"{hub.url}fdsnws/{path}", body, timeout=120) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def names(catalogue):
    return [str(event.resource_id).rpartition("/")[2] for event in catalogue]


def test_the_services_are_discovered(client):
    assert client.services["available_event_catalogs"] == {"shakepick"}
    assert client.services["available_event_contributors"] == {"shakepick"}
    versions = [client.get_webservice_version(name) for name in ("event", "station", "dataselect")]
    assert versions == [[1, 2, 0], [1, 1, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, "blast unsized large small"),
        ({"starttime": T0 + 100, "endtime": T0 + 200, "orderby": "time-asc"}, "large unsized"),
        ({"starttime": UTCDateTime(1000, 1, 1), "endtime": UTCDateTime(2599, 12, 31), "limit": 1}, "blast"),
        ({"minmagnitude": 1.2, "maxmagnitude": 2}, "blast small"),
        ({"orderby": "magnitude", "limit": 2, "offset": 2}, "blast small"),
        ({"magnitudetype": "ml", "orderby": "magnitude-asc"}, "small blast large"),
        ({"mindepth": 10}, "large"),
        ({"minlongitude": 170, "maxlongitude": -170}, "unsized"),
        ({"latitude": 38.3, "longitude": 22, "minradius": 0.5, "maxradius": 1}, "large"),
        ({"eventtype": "*"}, "blast unsized large small"),
        ({"eventtype": "explosion,not existing"}, "false blast"),
        ({"eventid": "large", "catalog": "shakepick", "includeallorigins": True}, "large"),
        ({"updatedafter": T0 + 86_400, "maxlatitude": 0}, "unsized"),
    ],
    ids=str,
)
def test_events_are_selected(client, query, expected):
    assert names(client.get_events(**query)) == expected.split()


@pytest.mark.parametrize(
    "query",
    [
        {"minmagnitude": 5},
        {"magnitudetype": "Mw"},
        {"eventid": "withdrawn"},
        {"eventid": "' OR 1=1 --"},
        {"eventtype": "landslide"},
        {"contributor": "other"},
        {"offset": 5},
        {"updatedafter": UTCDateTime(2199, 1, 1)},
    ],
    ids=str,
)
def test_no_event_matches(client, query):
    with pytest.raises(FDSNNoDataException):
        client.get_events(**query)


def test_quakeml_is_valid_and_agrees_with_the_text(hub, client):
    for flag in ("true", "FALSE"):
        assert is_valid_quakeml(io.BytesIO(fetch(hub, f"event/1/query?includearrivals={flag}")[1]))
    (bare,) = client.get_events(eventid="large")
    (whole,) = client.get_events(eventid=str(bare.resource_id), includearrivals=True)
    assert (len(bare.picks), len(whole.picks), len(whole.origins[0].arrivals)) == (0, 3, 3)
    text = fetch(hub, "event/1/query?format=text&minmag=2")[1].decode()
    header, blast, large = (line.split("|") for line in text.splitlines())
    assert (header[0], len(header), blast[-1]) == ("#EventID", 14, "explosion")
    origin = bare.preferred_origin()
    assert UTCDateTime(large[1]) == origin.time
    assert [float(large[index]) for index in (2, 3, 4, 10)] == [39.0, 22.0, 30.0, 4.5]
    assert (origin.latitude, origin.depth, bare.preferred_magnitude().mag) == (39.0, 30_000, 4.5)
    assert large[12] == bare.event_descriptions[0].text


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, "R1A2B FUR FARM FARM NEW SCHOOL1"),
        ({"network": "am,G?"}, "R1A2B FUR"),
        ({"station": "SCHOOL1"}, "SCHOOL1"),
        ({"channel": "?HN"}, "R1A2B"),
        ({"location": "--", "network": "XX", "starttime": T0}, "FARM SCHOOL1"),
        ({"endbefore": T0}, "FARM"),
        ({"startafter": UTCDateTime(2000, 1, 1), "endafter": T0}, "FUR FARM"),
        ({"minlatitude": 38.35}, "FARM NEW"),
        ({"latitude": 38.2, "longitude": 22.0, "maxradius": 0.15}, "R1A2B SCHOOL1"),
        ({"matchtimeseries": True, "starttime": T0 + 40}, "R1A2B"),
    ],
    ids=str,
)
def test_stations_are_selected(client, query, expected):
    found = [station.site.name for network in client.get_stations(**query) for station in network]
    assert found == expected.split()


@pytest.mark.parametrize("level", ["network", "station", "channel", "response"])
def test_stationxml_is_valid_and_agrees_with_the_text(hub, client, level):
    document = fetch(hub, f"station/1/query?level={level}&includeavailability=true")[1]
    assert validate_stationxml(io.BytesIO(document)) == (True, ())
    assert (b"<Stage " in document) == (level == "response")
    assert (b"<Extent " in document) == (level in ("channel", "response"))
    if level != "response":
        kind, text = f"{level}s", client.get_stations(level=level, format="text")
        assert text.get_contents()[kind] == client.get_stations(level=level).get_contents()[kind] != []


def test_channels_stand_where_the_station_file_says_at_each_time(client):
    inventory = client.get_stations_bulk([("*", "F*", "*", "HHZ", MOVED - 10, T0)], level="channel")
    asked = [("XX.FARM..HHZ", MOVED - 5), ("XX.FARM..HHZ", T0), ("GR.FUR..HHZ", T0)]
    assert [inventory.get_coordinates(*each)["latitude"] for each in asked] == [38.0, 38.4, 38.1]


def test_every_trace_with_a_response_finds_it(client):
    stream = client.get_waveforms("*", "R*,SCHOOL1,FUR", "*", "??Z", T0, T0 + 30)
    inventory = client.get_stations(level="response")
    gains = [inventory.get_response(trace.id, T0).instrument_sensitivity.value for trace in stream]
    assert gains == pytest.approx([3.6e8, 9.4368e8, 3.9965e8])
    assert all(np.isfinite(trace.data).all() for trace in stream.remove_response(inventory))


@pytest.mark.parametrize("seed", range(5))
def test_bulk_lines_get_exactly_their_samples_once(client, seed):
    draw = random.Random(seed)
    spans = [(first, first + draw.randrange(2000)) for first in draw.sample(range(9000), 6)]
    stream = client.get_waveforms_bulk(
        [("AM", "*", "00", "EHZ", T0 + a / 100, T0 + b / 100) for a, b in spans]
    )
    got = [(round((trace.stats.starttime - T0) * 100), trace.data) for trace in stream]
    wanted = {index for first, last in spans for index in range(first, last + 1)}
    stored = {*range(3000), *range(5000, 10_000)}
    assert [first + index for first, data in got for index in range(len(data))] == sorted(wanted & stored)
    assert all((data == COUNTS[first : first + len(data)]).all() for first, data in got)


def test_segments_are_chosen_by_length(client):
    span = "AM", "R1A2B", "00", "EH?", T0, T0 + 100
    assert [len(trace) for trace in client.get_waveforms(*span, minimumlength=31)] == [5000]
    assert [len(trace) for trace in client.get_waveforms(*span, longestonly=True)] == [3000, 3000, 5000]
    with pytest.raises(FDSNNoDataException):
        client.get_waveforms("AM", "R1A2B", "", "EHZ", T0, T0 + 100)


def test_an_answer_past_a_limit_is_refused(client, monkeypatch):
    monkeypatch.setattr(dataselect, "MAX_SAMPLES", 5000)
    monkeypatch.setitem(event_service.MAX_EVENTS, "xml", 3)
    with pytest.raises(FDSNRequestTooLargeException):
        client.get_waveforms("AM", "*", "*", "*", T0, T0 + 20)
    with pytest.raises(FDSNRequestTooLargeException):
        client.get_events()
    assert len(client.get_events(limit=3)) == len(client.get_events(offset=2)) == 3


@pytest.mark.parametrize(
    ("path", "body", "status", "complaint"),
    [
        ("event/1/query?minmag=9&nodata=404", None, 404, "Nothing matches"),
        ("event/1/query?size=3", None, 400, "no parameter 'size'"),
        ("event/1/query?minmag=1&minmagnitude=2", None, 400, "twice"),
        ("event/1/query?minmag=nan", None, 400, "must be a number"),
        ("event/1/query?start=2024-02-30", None, 400, "must be a time"),
        ("event/1/query?start=2024-02-02&end=2024-02-01", None, 400, "swap"),
        ("event/1/query?offset=0", None, 400, "from 1"),
        ("event/1/query", b"minmag=1", 405, "GET"),
        ("station/1/query?level=response&format=text", None, 400, "no responses"),
        ("station/1/query?sta=%3Cb%3E", None, 400, "must be codes"),
        (f"station/1/query?sta={'A,' * 5000}", None, 414, "limit"),
        ("dataselect/1/queryauth", None, 404, "no password"),
        ("dataselect/1/query", b"quality=B\n\nAM R1A2B EHZ * *", 400, "Line 3"),
        ("dataselect/1/query", b"\x80", 400, "UTF-8"),
        ("dataselect/1/query", b"A B C D * *\n" * 3001, 413, "3,000 lines"),
    ],
    ids=range(15),
)
def test_a_refusal_has_the_specified_form(hub, path, body, status, complaint):
    code, text = fetch(hub, path, body)
    paragraphs = text.decode().split("\n\n")
    assert code == status and paragraphs[0].startswith(f"Error {status}: ") and complaint in paragraphs[1]
    assert paragraphs[2] == f"Usage details are available from {hub.url}fdsnws/{path.split('/')[0]}/1/"
    assert [each.split("\n")[0] for each in paragraphs[3:]] == [
        "Request:",
        "Request Submitted:",
        "Service version:",
    ]


def test_a_list_saved_on_windows_is_read(hub):
    body = "level = channel\r\nformat=text\r\n\r\nxx\tfarm  --  HHZ 2024-02-29 2024-03-01Z\r\n".encode(
        "utf-16"
    )
    assert fetch(hub, "station/1/query", body)[1].splitlines()[1].startswith(b"XX|FARM||HHZ|38.4|22.2|700.0|")
    assert fetch(hub, "dataselect/1/query?net=ZZ") == (204, b"")


def test_behind_a_proxy_the_services_give_their_public_address(tmp_path, mosquitto):
    stations, public_url = STATIONS[:1], "https://example.org/quakes/"
    with running_locator(tmp_path, mosquitto.url, stations, public_url=public_url) as api:
        assert f'base="{public_url}fdsnws/event/1/"'.encode() in fetch(api, "event/1/application.wadl")[1]
        assert b"minmagnitude, minmag" in fetch(api, "event/1")[1]
        assert fetch(api, "dataselect/1/query")[0] == fetch(api, "event/1/query")[0] == 204
