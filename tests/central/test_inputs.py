"""Station, velocity and pick files, as people save them."""

import io

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.central.errors import CentralError
from shakepick.central.inputs.picks import read_picks
from shakepick.central.inputs.stations import MAX_STATIONS, read_stations
from shakepick.central.inputs.velocity import read_velocity
from shakepick.central.locating.velocity import Layer
from shakepick.central.station import Station
from shakepick.edge.messages import format_time
from shakepick.edge.pick_output import PickWriter
from support.networks import network, pick_at

HEADER = "network,station,latitude,longitude,elevation_m\n"
CLEAN = HEADER + "AM,R1,-33.5,151.25,120\nAM,R2,-33.75,151.5,1250\n"
STATIONS = [Station("AM.R1", -33.5, 151.25, 120), Station("AM.R2", -33.75, 151.5, 1250)]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


STATION_FILES = {
    "clean": CLEAN,
    "excel": ("\ufeff" + CLEAN + ",,,,\n\n").replace("\n", "\r\n"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "title and loose names": "Our école\n\nStation, Lat, Long, Elevation (m), Notes\n"
    "am.r1, -33.5, 151.25, 120, é\n"
    'am.r2, -33.75, 151.5, "1,250",\n'.encode("cp1252"),
    "hemispheres": HEADER + "AM,R1,33.5 S,151.25E,120 m\nAM,R2,33°45'S,151°30'E,1250\n",
    "kilometres": "net sta  lat lon elevation_km\nAM R1 -33.5 151.25 0.12\nAM R2 -33.75 151.5 1.25\n",
    "fdsn text with a move": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
    "AM|R1|-33.5|151.25|120|a|2021-01-01|\nAM|R1|-30|150|5|a|2019-01-01|2020-12-31\nAM|R2|-33.75|151.5|1250|b||\n",
    "units and remarks": CLEAN.replace("_m\n", "_m\n,,°,deg,m\n# since May\n"),
    "a repeated row": CLEAN + "AM,R1,-33.5,151.25,120\n",
}


@pytest.mark.parametrize("name", STATION_FILES)
def test_station_files_read_alike(saved, name):
    assert read_stations(saved(STATION_FILES[name])) == STATIONS


def test_stationxml(tmp_path):
    obspy.read_inventory().write(tmp_path / "stations.xml", format="STATIONXML")
    stations = {station.id: station for station in read_stations(tmp_path / "stations.xml")}
    assert set(stations) == {"GR.FUR", "GR.WET", "BW.RJOB"}
    assert stations["BW.RJOB"] == Station("BW.RJOB", 47.737167, 12.795714, 860.0)


def test_a_missing_elevation_is_the_neighbours(saved, caplog):
    assert read_stations(saved(CLEAN + "AM,R3,-33.76,151.5,\n"))[2].elevation_m == 1250
    assert "no elevation for AM.R3" in caplog.text


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_stations, "", "is empty"),
        (read_stations, HEADER, "lists no station"),
        (read_stations, "network,station,latitude\nAM,R1,3\n", "no column for longitude"),
        (read_stations, HEADER + "AM,R1,151.25,-33.5,0\n", "line 2 .* latitude is 151.25"),
        (read_stations, HEADER + "AM,R1,north,1,0\n", "line 2 .* plain number"),
        (read_stations, HEADER + "AM,R/1,1,1,0\n", "line 2 .* is not NET.STA"),
        (read_stations, HEADER + "AM,R1,-33,5,151,25,120\n", "7 values under 5 headings"),
        (read_stations, CLEAN + "AM,R1,-34,151,0\n", "lists AM.R1 twice"),
        (read_stations, "<html><body>Not found</body></html>", "not valid StationXML"),
        (read_stations, b"PK\x03\x04\0\0\0\0", "not a text file"),
        (read_velocity, "depth_km,vp,vs\n0,5800,3400\n", "vp is 5800, .* km/s"),
        (read_velocity, "depth_km,vp,vs\n#DIV/0!,5,3\n", "line 2 .* plain number"),
        (read_stations, HEADER + "AM,Main School,1,1,0\n", "is not NET.STA"),
        (read_velocity, "depth_km,vp,vs\n0,3.4,5.8\n", "must be below vp"),
        (read_velocity, "depth_km,vp,vs\n10,6,3\n0,5,3\n", "line 3 .* from the top down"),
        (read_picks, "station,phase,time\nAM.R1,P,01/02/2024 10:00:00\n", "line 2 .* not a time like"),
        (read_picks, "station,phase,time\n,P,2024-01-02T10:00:00\n", "line 2 .* no station code"),
        (read_picks, '{"network": "AM"}\n', "line 1 .* has no station"),
    ],
)
def test_a_bad_file_gets_its_cause_named(saved, read, content, message):
    with pytest.raises(CentralError, match=message):
        read(saved(content))


def test_too_many_stations_are_refused(saved):
    with pytest.raises(CentralError, match="one locator for each region"):
        read_stations(saved(HEADER + "".join(f"AM,R{number},1,1,0\n" for number in range(MAX_STATIONS + 1))))


def test_velocity_rows_are_layer_tops(saved):
    layers = read_velocity(saved("Depth (km);Vp (km/s);Vp/Vs\n0;5,0;2\n10;6,92;\n"))
    assert layers == (Layer(0, 5, 2.5), Layer(10, 6.92, pytest.approx(4.0)))


def test_a_repeated_depth_makes_the_rows_nodes(saved):
    layers = read_velocity(saved("depth_km,vp,vs\n0,5,3\n20,6,3.5\n20,8,4.5\n"))
    halfway = [layer for layer in layers if layer.top_km <= 10][-1]
    assert halfway.vp_km_s == pytest.approx(5.5, abs=0.05)
    assert layers[-1] == Layer(20, 8, 4.5)


@pytest.mark.parametrize("output_format", ["csv", "jsonl"])
def test_our_own_pick_files_read_back(saved, output_format):
    (station,) = network(1)
    picks = [
        pick_at(station, "P", 1.5, polarity="up", snr_db=-2.5),
        pick_at(station, "S", 59.9996, branch="Sg"),
    ]
    text = io.StringIO()
    writer = PickWriter(output_format, text)
    for pick in picks:
        writer.write(pick)
    assert read_picks(saved(text.getvalue())) == picks


def test_other_pick_files(saved, caplog):
    rows = ["7,AM,R1,p,2024/2/29 3:04:05.25", ",AM,R2,Sg,1709175845.25", ",AM,R2,IAML,2024-02-29T03:04:09Z"]
    picks = read_picks(saved("\n".join(["event_id,network,station,phase,time", *rows])))
    assert [(pick.phase, format_time(pick.time_ns, 2)) for pick in picks] == [
        (phase, "2024-02-29T03:04:05.25Z") for phase in "PS"
    ]
    assert "'IAML'" in caplog.text


@given(st.integers(0, len(CLEAN)), st.text(',;"\n\t .-°N<#e09', max_size=6))
def test_a_damaged_station_file_is_read_or_refused(tmp_path_factory, position, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:position] + junk + CLEAN[position:], encoding="utf-8")
    try:
        stations = read_stations(path)
    except CentralError as error:
        assert str(path) in str(error)
    else:
        assert all(abs(each.latitude) <= 90 and abs(each.longitude) <= 180 for each in stations)
