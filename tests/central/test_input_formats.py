"""Other programs' files, stations that move, missing network codes, and slips that deserve a warning."""

import io
import itertools
from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core import event as quakeml
from obspy.core import inventory

from shakepick.central.errors import CentralError
from shakepick.central.inputs.layouts import Layouts
from shakepick.central.inputs.matching import in_network, match_networks
from shakepick.central.inputs.picks import read_picks
from shakepick.central.inputs.stations import read_stations
from shakepick.central.inputs.velocity import read_velocity
from shakepick.central.locating.velocity import IASP91_CRUST, Layer
from shakepick.central.station import Station, station_id
from shakepick.edge.messages import format_time, parse_time
from shakepick.edge.scanning.quakeml import write_quakeml
from support.networks import network, pick_at

OBSPY = Path(obspy.__file__).parent
HEADER = "network,station,latitude,longitude,elevation_m\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="input.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def year_ns(year):
    return parse_time(f"{year}-01-01T00:00:00")


STATION_LISTS = {
    "hypoDD": "# our list\nR1 -33.5 -70.25 -120\nLONG2\t-33.75\t-70.05\t1250\n",
    "HYPO71": "  R1  3330.00S 7015.00W-120  0.05\n LONG23345.00S 70 3.00W1250\n",
    "HYPO71 with no decimal points": "  R1  33 3000S 70 1500W-120\n LONG233 4500S 70  300W1250\n",
    "HYPO71 with no indent": "R1  3330.00S 7015.00W-120\nLONG23345.00S 70 3.00W1250\n",
    "SEISAN": "RESET TEST(02)=500.0\n\n  R1  3330000S 7015000W-120\n LONG23345000S 7003000W1250\n\n"
    "  6.2      0.0\n  8.05    31.0    N\n\n15.0 1100.2200. 1.74\nBER\n",
    "NonLinLoc": "#GTSRCE station type lat lon z elev\nCONTROL 1 54321\n"
    "GTSRCE R1 LATLON -33.5 -70.25 0.2 0.08\nGTSRCE LONG2 LATLONDM 33 45 S 70 3.0 W 0 1.25\n",
    "NonLinLoc in seconds": "LOCSRCE R1 LATLONDS 33 29 60 S 70 15 0 W 0.12 0\n"
    "LOCSRCE LONG2 LATLONDS 33 45 0 S 70 3 0 W -1.25 0\n",
    "a header in a comment": "# columns: sta lon lat elev (m)\n\nR1 -70.25 -33.5 -120\n"
    "LONG2 -70.05 -33.75 1250\n",
    "numbered rows": "# sta lat lon elev\n1 R1 -33.5 -70.25 -120\n2 LONG2 -33.75 -70.05 1250\n",
    "CSV with no network": "station,lat,lon,elevation_m\nR1,-33.5,-70.25,-120\nLONG2,-33.75,-70.05,1250\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", STATION_LISTS)
def test_station_lists_read_alike(saved, caplog, name, encoding):
    stations = read_stations(saved(STATION_LISTS[name].replace("\n", "\r\n").encode(encoding)))
    assert stations == [Station(".R1", -33.5, -70.25, -120), Station(".LONG2", -33.75, -70.05, 1250)]
    assert not caplog.text


def test_hypo71_without_hemispheres_is_north_and_west(saved, caplog):
    assert read_stations(saved("  SR013842.00 12257.00  408\n")) == [Station(".SR01", 38.7, -122.95, 408)]
    assert "no E or W for SR01" in caplog.text


@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_decimal_degrees_are_never_taken_for_hypo71(saved, decimals):
    for indent, gap in itertools.product(range(5, 10), range(1, 5)):
        line = f"{'AB12':{indent}}{38.25:.{decimals}f}{' ' * gap}{22.75:.{decimals}f}  480\n"
        assert read_stations(saved(line)) == [Station(".AB12", 38.25, 22.75, 480)]


def test_a_station_carries_its_sensor(saved):
    stations = read_stations(saved(HEADER.replace("\n", ",Sensor\n") + "AM,R1,1,2,30,RS4D v6\nAM,R2,1,2,,\n"))
    assert [station.sensor for station in stations] == ["RS4D v6", ""]


CRUST = (Layer(0, 5, 3), Layer(10, 6.5, 3.75), Layer(30, 8, 4.5))
NODES = "0 5 3 2.7\n10 5 3 2.7\n10 6.5 3.75 2.9\n30 6.5 3.75 2.9\n30 8 4.5 3.3\n"
MODELS = {
    "crust.nd": "# no density\n0 5 3\n10 5 3\n10 6.5 3.75\n30 6.5 3.75\nmantle\n30 8 4.5\n6371 8 4.5\n",
    "crust.tvel": "depth vp vs\n1066 S\n" + NODES,
    "renamed.txt": "crust - P\ncrust - S\n" + NODES,
    "velest.mod": "3 layers\n 3   vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n"
    " 5.00 0.00 1.000  P-VELOCITY MODEL\n 6.50 10.00 1.000\n 8.00 30.00 1.000\n"
    " 3\n 3.00 0.00 1.000  S-VELOCITY MODEL\n 3.75 10.00 1.000\n 4.50 30.00 1.000\n",
    "nonlinloc.in": "# LAYER depth Vp Vp_grad Vs Vs_grad rho rho_grad\nLAYER 0 5 0 3 0 2.7 0\n"
    "LAYER 10 6.5 0 3.75 0 2.7 0\nLAYER 30 8 0 4.5 0 2.7 0\nLOCMETH GAU_ANALYTIC 9999 4 -1 -1 -1 6\n",
    "long headings.csv": "Depth (km),P-wave velocity (km/s),S-wave velocity (km/s)\n"
    "0,5,3\n10,6.5,3.75\n30,8,4.5\n",
    "whole Earth.csv": "depth,vp,vs\n0,5,3\n10,6.5,3.75\n30,8,4.5\n2891,8,0\n5150,11,3.5\n",
}


@pytest.mark.parametrize("name", MODELS)
def test_velocity_models_read_alike(saved, caplog, name):
    assert read_velocity(saved("\ufeff" + MODELS[name], name)) == CRUST
    assert not caplog.text


def layer_at(layers, depth_km):
    return [layer for layer in layers if layer.top_km <= depth_km][-1]


@pytest.mark.parametrize("name", ["iasp91.tvel", "ak135.tvel", "prem.nd", "1066a.nd", "herrin.nd", "sp6.nd"])
def test_a_whole_earth_is_cut_below_the_deepest_earthquakes(name):
    layers = read_velocity(OBSPY / "taup/data" / name)
    assert layers[-1].top_km == 800
    assert layers[-1].vp_km_s == pytest.approx(11.1, abs=0.2)
    if name == "iasp91.tvel":
        assert layers[:2] == IASP91_CRUST[:2]


def test_a_sea_is_left_out(saved, caplog):
    layers = read_velocity(saved("0 1.45 0 1\n3 1.45 0 1\n3 5.8 3.2 2.6\n9 5.8 3.2 2.6\n", "ocean.nd"))
    assert layers == (Layer(3, 5.8, 3.2),)
    assert "a sea 3 km deep" in caplog.text


def test_velest_s_layers_have_their_own_depths(saved):
    p_layers = "title\n2\n5.19 0 1\n6.92 10 1\n"
    assert read_velocity(saved(p_layers + "2\n3 0 1\n3.5 5 1\n")) == (
        Layer(0, 5.19, 3),
        Layer(5, 5.19, 3.5),
        Layer(10, 6.92, 3.5),
    )
    assert [layer.vs_km_s for layer in read_velocity(saved(p_layers))] == pytest.approx([3, 4])


def test_nonlinloc_gradients_and_fixed_ratio(saved):
    text = "LAYER 0 5 0.1 3 0.05 2.7 0\nLAYER 10 6.5 0.05 3.7 0.03 2.7 0\n"
    layers = read_velocity(saved(text))
    assert layer_at(layers, 5).vp_km_s == pytest.approx(5.5, rel=0.01)
    assert layer_at(layers, 30).vs_km_s == pytest.approx(4.3, rel=0.01)
    assert layers[-1].vp_km_s == pytest.approx(8.5)
    layers = read_velocity(saved(text + "LOCMETH EDT_OT_WT 9999 4 -1 -1 2.0 6 -1 1\n"))
    assert [layer.vp_km_s / layer.vs_km_s for layer in layers] == pytest.approx([2] * len(layers))


def test_an_unknown_numeric_column_is_named_when_vs_is_missing(saved, caplog):
    read_velocity(saved("depth_km,vp,density,rock\n0,5,2.7,granite\n"))
    assert not caplog.text
    read_velocity(saved("depth_km,vp,Onde S\n0,5,3\n"))
    assert "'Onde S'" in caplog.text


OBSERVATIONS = (
    "# a remark\nPUBLIC_ID smi:local/1\n"
    "R1 ? EHZ i Pg c 20241231 2359 59.2500 GAU 2.00e-02 -1 -1 -1\n"
    "R1 ? ?   ? S  ? 20241231 2359 61.5    GAU 0.00e+00 -1 -1 -1 1\n\n"
    "R2 ? ?   ? P  d 20250101    5  1.0    GAU 0.1 -1 -1 -1 1\n"
    "R2 ? ?   ? S  ? 20250101 0005  3.0    GAU 0.1 -1 -1 -1 0\n"
    "R3 ? ?   ? S  ? 20250101 0005  4.0    GAU 9.99e+03 -1 -1 -1\n"
)


def test_nonlinloc_observations(saved, caplog):
    assert [
        (
            station_id(each),
            each.channel,
            each.branch,
            format_time(each.time_ns, 2),
            each.uncertainty_s,
            each.polarity,
        )
        for each in read_picks(saved(OBSERVATIONS))
    ] == [
        (".R1", "EHZ", "Pg", "2024-12-31T23:59:59.25Z", 0.02, "up"),
        (".R1", "", None, "2025-01-01T00:00:01.50Z", None, None),
        (".R2", "", None, "2025-01-01T00:05:01.00Z", 0.1, "down"),
    ]
    assert "2 picks" in caplog.text


@pytest.mark.parametrize("name", ["nlloc.hyp", "nlloc_v7.hyp"])
def test_nonlinloc_results_give_the_picks_that_obspy_finds(name):
    path = OBSPY / "io/nlloc/tests/data" / name
    if not path.exists():
        pytest.skip("this ObsPy comes without its test data")
    expected = [(pick.waveform_id.station_code, pick.time) for pick in obspy.read_events(path)[0].picks]
    assert [(pick.station, obspy.UTCDateTime(ns=pick.time_ns)) for pick in read_picks(path)] == expected


def test_the_quakeml_of_scan_reads_back(saved):
    (station,) = network(1)
    picks = [
        pick_at(station, "P", 1.5, polarity="up", amplitude_counts=250.0, snr_db=20.0, clock_synced=None),
        replace(pick_at(station, "S", 3, branch="Sg", clock_synced=None), network=""),
    ]
    document = io.BytesIO()
    write_quakeml(picks, document)
    assert read_picks(saved(document.getvalue())) == picks


def test_an_analysts_quakeml(tmp_path, caplog):
    fields = {"time": obspy.UTCDateTime(2024, 1, 1), "waveform_id": quakeml.WaveformStreamID("AM", "R1")}
    named_by_arrival = quakeml.Pick(
        **fields, time_errors={"lower_uncertainty": 0.1, "upper_uncertainty": 0.3}
    )
    rejected = quakeml.Pick(**fields, phase_hint="P", evaluation_status="rejected")
    origin = quakeml.Origin(arrivals=[quakeml.Arrival(pick_id=named_by_arrival.resource_id, phase="Sn")])
    picks = [named_by_arrival, rejected, quakeml.Pick(**fields, phase_hint="IAML")]
    quakeml.Event(picks=picks, origins=[origin]).write(str(tmp_path / "event.xml"), format="QUAKEML")
    (pick,) = read_picks(tmp_path / "event.xml")
    assert (pick.phase, pick.branch, pick.uncertainty_s) == ("S", "Sn", pytest.approx(0.2))
    assert "rejected" in caplog.text
    assert "'IAML'" in caplog.text


def test_gammas_picks(saved):
    (pick,) = read_picks(saved("id,timestamp,amp,prob,type\nCL.AGE.00.HH,2010-01-18 17:04:10.8,1e-6,0.9,s\n"))
    assert (pick.id, pick.probability) == ("CL.AGE.00.S.1263834250800", 0.9)


def named(*ids):
    return [Station(name, 0, 0, 0) for name in ids]


def picks_from(*ids):
    return [pick_at(station, "P", 0) for station in named(*ids)]


@pytest.mark.parametrize(
    ("picked", "listed", "matched"),
    [
        (".r1 CL.R2 .R9", "AM.R1 AM.R2 CL.R2", "AM.R1 CL.R2 .R9"),
        ("AM.R1 .R1 .R2", ".R1 .R2", "AM.R1 AM.R1 .R2"),
        (".AM_R1 .AMR2", "AM.R1 AM.R2", "AM.R1 AM.R2"),
        ("AM.R1 .AM_R1 AM.R2", ".AM_R1 .AMR2", "AM.R1 AM.R1 AM.R2"),
        ("AM.R1 CL.R1", "AM.R1 .R1", "AM.R1 CL.R1"),
    ],
)
def test_missing_networks_are_matched_by_station_code(picked, listed, matched):
    picks, stations = match_networks(picks_from(*picked.split()), named(*listed.split()))
    assert list(map(station_id, picks)) == matched.split()
    assert set(matched.split()) - {".R9"} <= {station.id for station in stations}


@pytest.mark.parametrize(("picked", "listed"), [(".R1", "AM.R1 CL.R1"), ("AM.R1 CL.R1", ".R1")])
def test_an_ambiguous_code_is_refused(picked, listed):
    with pytest.raises(CentralError, match=r"ambiguous.* AM\.R1 and CL\.R1"):
        match_networks(picks_from(*picked.split()), named(*listed.split()))


def test_the_hub_is_told_the_missing_network():
    assert in_network(named(".R1", ".AM_R2", "CL.R1"), "am") == named("AM.R1", "AM.R2", "CL.R1")
    for code, message in [
        (None, "no network code for R1"),
        ("a/b", "not a network code"),
        ("CL", "two names"),
    ]:
        with pytest.raises(CentralError, match=message):
            in_network(named(".R1", "CL.R1"), code)


@pytest.mark.parametrize(
    "epochs",
    [
        ["3,2020-01-01,", "1,2005-01-01,2010-01-01", "2,2010-01-01,2020-01-01"],
        [
            "1,2005-01-01,2009-01-01",
            "2,2010/1/1 0:00,2015-01-01",
            "3,2020-01-01T00:00:00Z,2599-12-31T23:59:59",
        ],
        ["1,,", "2,2010-01-01,", "3,2020-01-01,"],
        ["3,,present", "2,,2020-01-01", "1,,2010-01-01"],
    ],
    ids=["in any order", "with gaps", "starts alone", "ends alone"],
)
def test_a_station_stands_where_the_epoch_puts_it(saved, epochs):
    rows = "".join(f"AM.R1,10,100,{epoch}\n" for epoch in epochs)
    (station,) = read_stations(saved("station,lon,elevation_m,lat,start_time,end_time\n" + rows))
    times_ns = [year_ns(2000), year_ns(2010) - 1, year_ns(2010), year_ns(2019), year_ns(2020), year_ns(2100)]
    assert [station.at(time_ns).latitude for time_ns in times_ns] == [1, 1, 2, 2, 3, 3]
    assert station.latitude == 3


def test_dates_do_not_matter_for_a_station_that_never_moved(saved):
    assert read_stations(saved("station,lat,lon,alt,end\nAM.R1,1,2,30,1/2/24\n")) == [
        Station("AM.R1", 1, 2, 30)
    ]


@pytest.mark.parametrize("level", ["station", "channel"])
def test_stationxml_epochs(tmp_path, level):
    moved = obspy.UTCDateTime(2015, 1, 1)
    epochs = [(1, {"end_date": moved}), (2, {"start_date": moved})]
    stations = [inventory.Station("R1", latitude, 10, 100, **dates) for latitude, dates in epochs]
    if level == "channel":
        channels = [inventory.Channel("EHZ", "", latitude, 10, 100, 0, **dates) for latitude, dates in epochs]
        stations = [inventory.Station("R1", 2, 10, 100, channels)]
    obspy.Inventory([inventory.Network("AM", stations)]).write(tmp_path / "moved.xml", format="STATIONXML")
    (station,) = read_stations(tmp_path / "moved.xml")
    assert [station.at(year_ns(year)).latitude for year in (2014, 2016)] == [1, 2]


def test_a_layout_is_built_once_for_each_stretch_between_moves():
    first, second = named("AM.R1", "AM.R2")
    stations = [
        replace(first, earlier=((100, replace(first, latitude=1)),)),
        replace(second, earlier=((200, replace(second, latitude=2)),)),
    ]
    layouts = Layouts(stations, lambda placed: [station.latitude for station in placed])
    assert [layouts.at(time_ns) for time_ns in (99, 100, 200)] == [[1, 2], [0, 2], [0, 0]]
    assert layouts.span_ns(150) == (100, 199)
    assert layouts.at(100) is layouts.at(199)
    assert layouts.at(200) is layouts.latest


def station_csv(stations):
    return HEADER + "".join(f"XX,{s.id[3:]},{s.latitude},{s.longitude},{s.elevation_m}\n" for s in stations)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda latitude, longitude: (longitude, latitude), "look swapped"),
        (lambda latitude, longitude: (-latitude, longitude), "latitude seems to have the wrong sign"),
        (lambda latitude, longitude: (latitude, -longitude), "longitude seems to have the wrong sign"),
        (lambda latitude, longitude: (0, 0), "check its coordinates"),
    ],
)
@pytest.mark.parametrize(("count", "centre"), [(4, (38.3, 22.0)), (12, (38.0, 39.0))])
def test_a_misplaced_station_is_named(saved, caplog, slip, advice, count, centre):
    first, *others = network(count, centre=centre)
    read_stations(saved(station_csv([Station(first.id, *slip(first.latitude, first.longitude), 5), *others])))
    (message,) = caplog.messages
    assert "XX.S0" in message
    assert advice in message


@pytest.mark.parametrize("centre", [(0, 0), (30, 30), (-17, 180), (89.9, 0)])
@pytest.mark.parametrize("width_km", [1, 40, 2000])
def test_a_sound_network_gets_no_warning(saved, caplog, centre, width_km):
    assert len(read_stations(saved(station_csv(network(9, width_km, centre))))) == 9
    assert not caplog.text


@pytest.mark.parametrize(
    ("heading", "values", "is_doubted"),
    [
        ("Elev", (0.5, 1.2), True),
        ("elevation_m", (0.48, -0.056), True),
        ("elevation_m", (1.5, -2), False),
        ("elev", (0, 0), False),
        ("elev", (0.48, 12), False),
        ("elevation_km", (0.48, 1.25), False),
    ],
)
def test_elevations_that_look_like_kilometres(saved, caplog, heading, values, is_doubted):
    read_stations(saved(f"sta,lat,lon,{heading}\nR1,1,1,{values[0]}\nR2,1,1.1,{values[1]}\n"))
    assert (f"the column {heading!r}" in caplog.text) == is_doubted


MOVED = "station,lat,lon,alt,start,end\nR1,1,1,0,{},{}\nR1,2,1,0,2020-01-01,\n"


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_stations, "GTSRCE R1 XYZ 1 2 0 0\n", "line 1 .* give it as LATLON"),
        (read_stations, "GTSRCE R1 LATLON 1 2 0\n", "line 1 .* too short"),
        (read_stations, "GTSRCE R1 LATLON 1 2 0 480\n", "line 1 .* elevation is 480"),
        (read_stations, "R1 38 22 480\nR2 38\n", "line 2 .* ends before longitude"),
        (read_stations, "R1 38 24.8 22 3.4 480\n", "add a header line"),
        (read_stations, STATION_LISTS["HYPO71"] + "  R3  33x0.00S 7015.00W 120\n", "line 3 .* HYPO71's"),
        (read_stations, MOVED.format("01/02/2010", ""), "epochs of R1 .* not a time like"),
        (read_stations, MOVED.format("2010-01-01", "2009-01-01"), "ends before it starts"),
        (read_velocity, "depth,vp,vs\n0,4.8,2.7\n4000,5.2,2.9\n", "line 3 .* depth is 4000"),
        (read_velocity, "0,5,3\n10,6,3.5\n", "needs a header line"),
        (read_velocity, NODES.replace("0 5 3 ", "0 3 5 "), "vs above vp"),
        (read_velocity, NODES.replace("3.75", "3.7.5"), "line 3 .* plain number"),
        (read_velocity, NODES + "20 8 4.5 3\n", "from the top down"),
        (read_velocity, "title\n3\n5 0 1\n6 9 1\n2\n3 0 1\n4 9 1\n", "line 2 .* counts 3 layers, but 2"),
        (read_velocity, "title\n1\n5 0 1\n6 9 1\n", "line 4 .* correct the count"),
        (read_velocity, "LAYER 9 5 0 3 0 2 0\nLAYER 0 5 0 3 0 2 0\n", "line 2 .* from the top down"),
        (read_picks, OBSERVATIONS.replace("20250101", "20251301"), "line 6 .* not a date"),
        (read_picks, "<FDSNStationXML/>", "not valid QuakeML"),
        (read_picks, '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "has a DOCTYPE"),
    ],
)
def test_a_bad_file_gets_its_cause_named(saved, read, content, message):
    with pytest.raises(CentralError, match=message):
        read(saved(content))


SAMPLES = [
    *((read_stations, "stations.txt", text) for text in [*STATION_LISTS.values(), MOVED.format("", "")]),
    *((read_velocity, name, text) for name, text in MODELS.items()),
    (read_picks, "picks.obs", OBSERVATIONS),
]


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from(SAMPLES), st.integers(0, 200), st.integers(0, 9), st.text(",\n .-#Ne09", max_size=4))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, sample, position, cut, junk):
    read, name, text = sample
    path = tmp_path_factory.getbasetemp() / name
    position %= len(text)
    path.write_text(text[:position] + junk + text[position + cut :], encoding="utf-8")
    try:
        assert read(path)
    except CentralError as error:
        assert str(path) in str(error)
