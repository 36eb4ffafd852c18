"""Responses: which one holds, and that removing it agrees with ObsPy."""

import copy
import csv
import io
import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Inventory, Network
from obspy.core.inventory import Station as XmlStation

from shakepick.central.inputs.responses import read_responses
from shakepick.central.inputs.stations import read_stations
from shakepick.central.magnitudes.wood_anderson import simulate_nm
from shakepick.central.responses.epoch import ChannelEpoch
from shakepick.central.responses.lookup import Responses
from shakepick.central.station import Station
from shakepick.central.waveforms.miniseed import to_records
from shakepick.cli.main import main
from shakepick.edge.messages import pick_to_dict
from support.central import check_event_message
from support.networks import START_NS, Earthquake, network, place, write_inputs
from support.shaking import RS3D_CHANNELS, WOOD_ANDERSON, recording
from support.shared import shared_data

STATIONS = network(5)
QUAKE = Earthquake(*place(2, 1))
HZ = np.fft.rfftfreq(200, 0.01)
YEAR_NS = 365 * 86_400 * 10**9


def shake(sensor, name="XX.A"):
    return Responses([Station(name, 0, 0, 0, sensor)])


def gain(epoch):
    """Counts per m/s at 5 Hz."""
    return epoch and abs(epoch.counts_per_m(HZ)[10]) / (10 * np.pi)


def rs3d_channel(code="EHZ", factor=1.0, start_ns=None, end_ns=None):
    channel = copy.deepcopy(shake("RS3D").find("XX.A", "00", code, 0).description)
    channel.response.response_stages[0].stage_gain *= factor
    channel.response.instrument_sensitivity.value *= factor
    channel.start_date, channel.end_date = (ns and obspy.UTCDateTime(ns=ns) for ns in (start_ns, end_ns))
    return channel


@pytest.mark.parametrize(
    ("name", "sensor", "channel", "expected"),
    [
        ("AM.R1234", "", "EHZ", 3.9965e8),
        ("AM.S1234", "", "EHN", 3.6e8),
        ("XX.R0A9F", "", "SHZ", 4.69e8),
        ("XX.A", "Raspberry Shake 3D", "EHZ", 3.6e8),
        ("XX.A", "rs1d-v6", "EHZ", 3.814e8),
        ("XX.A", "RS&BOOM", "EHZ", 3.9965e8),
        ("XX.A", "Raspberry Shake RS4D", "ENE", 3.85e5 * 10 * np.pi),
        ("AM.R1234", "", "HDF", None),
        ("AM.R1234", "none", "EHZ", None),
        ("AM.R1234", "RJAM", "EHZ", None),
        ("XX.A", "", "EHZ", None),
    ],
)
def test_nominal_responses(name, sensor, channel, expected):
    responses = shake(sensor, name)
    assert gain(responses.find(name, "00", channel, 0)) == (expected and pytest.approx(expected, rel=0.001))
    assert (responses.lack(name, [channel], 0) is None) == (expected is not None)


@pytest.mark.parametrize(
    ("file", "sensor"),
    [("RS1D_v4_50Hz", "RS1D V4"), ("RS1D_v6_100Hz", "RS1D V6"), ("RS3D_AM.R382B_fdsn", "RS3D")],
)
def test_nominal_responses_match_the_maker_s_files(file, sensor):
    theirs = obspy.read_inventory(shared_data(f"shake/responses/{file}.xml"))[0][0][-1]
    ours = shake(sensor).epochs("XX.A", channel="??Z")[0]
    expected = theirs.response.get_evalresp_response_for_frequencies(HZ[1:31], "DISP")
    assert np.abs(ours.counts_per_m(HZ)[1:31]) == pytest.approx(np.abs(expected), rel=0.01)


def test_the_station_file_overrules_what_a_station_says_it_is():
    assert gain(shake("").find("XX.A", "00", "EHZ", 0, "RS3D")) == pytest.approx(3.6e8, rel=0.001)
    assert shake("none").find("XX.A", "00", "EHZ", 0, "RS3D") is None


def test_the_epoch_of_the_time_holds_and_a_hole_is_explained():
    spans = [(1.0, YEAR_NS, 2 * YEAR_NS), (2.0, 3 * YEAR_NS, None), (4.0, 5 * YEAR_NS, None)]
    responses = Responses(files=[[ChannelEpoch("XX.A", rs3d_channel("EHZ", *span)) for span in spans]])
    found = [gain(responses.find("XX.A", "", "EHZ", years * YEAR_NS)) for years in (1, 2, 4, 6)]
    assert [each and round(each / 3.6e8, 2) for each in found] == [1, None, 2, 4]
    assert "at this time" in responses.lack("XX.A", ["EHZ"], 2 * YEAR_NS)
    assert responses.find("XX.A", "10", "EHZ", YEAR_NS) is None
    assert [each.span_ns[0] // YEAR_NS for each in responses.epochs("XX.A", 0, 4 * YEAR_NS)] == [1, 3]


def test_a_bare_sensitivity_serves_only_a_sensor_that_is_flat():
    def bare(code):
        channel = rs3d_channel()
        channel.code, channel.response.response_stages = code, []
        return Responses(files=[[ChannelEpoch("XX.A", channel)]])

    assert gain(bare("HHZ").find("XX.A", "00", "HHZ", 0)) == pytest.approx(3.6e8, rel=0.001)
    assert bare("EHZ").find("XX.A", "00", "EHZ", 0) is None
    assert "response level" in bare("EHZ").lack("XX.A", ["EHZ"], 0)


# Samos's far records peak at periods of 10 s and more, which the causal high-pass shifts.
@pytest.mark.parametrize(
    ("file", "tolerance"), [("ridgecrest-sizes/20190705T003206", 0.015), ("samos/20201030T115124", 0.07)]
)
def test_amplitudes_agree_with_obspy_s_own_removal_and_simulation(file, tolerance):
    path = shared_data(f"networks/{file}.mseed")
    stations_file = path.with_name("stations.xml")
    responses = read_responses(read_stations(stations_file), stations_file, [])
    for trace in obspy.read(path)[:4]:
        stats = trace.stats
        epoch = responses.find(
            f"{stats.network}.{stats.station}", stats.location, stats.channel, stats.starttime.ns
        )
        ours_nm = simulate_nm(trace.data - trace.data[:200].mean(), stats.sampling_rate, epoch)[0]
        stats.response = epoch.description.response
        trace.remove_response(output="DISP", pre_filt=(0.02, 0.04, 35, 45), water_level=None)
        trace.simulate(
            paz_simulate=dict(zip(("zeros", "poles", "gain"), WOOD_ANDERSON, strict=True), sensitivity=1)
        )
        assert np.log10(np.abs(ours_nm).max() / np.abs(trace.data * 1e9).max()) == pytest.approx(
            0, abs=tolerance
        )


def write_station_xml(path, factor, shift_deg=0.0):
    sites = [
        XmlStation(each.id[3:], each.latitude + shift_deg, each.longitude, each.elevation_m)
        for each in STATIONS
    ]
    for site in sites:
        site.channels = [rs3d_channel(code, factor) for code in RS3D_CHANNELS]
    Inventory([Network("XX", sites)]).write(str(path), format="STATIONXML")
    return str(path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    (folder / "picks.jsonl").write_text("\n".join(json.dumps(pick_to_dict(p)) for p in QUAKE.picks(STATIONS)))
    chunks = [chunk for station in STATIONS for chunk in recording(station, (QUAKE, 3))]
    (folder / "waves").mkdir()
    (folder / "waves/all.mseed").write_bytes(b"".join(map(to_records, chunks)))
    return folder


def locate_command(folder, *flags):
    inputs = [str(folder / "picks.jsonl"), *write_inputs(folder, STATIONS)]
    return ["locate", *inputs, "--waveforms", str(folder / "waves"), *map(str, flags)]


@pytest.fixture
def locate(folder, capsys):
    def run(*flags):
        assert main(locate_command(folder, "--format", "jsonl", *flags)) == 0
        event = json.loads(capsys.readouterr().out)
        check_event_message(event)
        return event

    return run


def test_with_no_response_there_is_no_magnitude_and_the_log_says_why(locate, caplog):
    event = locate()
    assert (event["magnitude"], event["magnitude_type"], event["station_magnitudes"]) == (None, None, [])
    assert "XX.S0 gives no magnitude: it has no response for EHE, EHN, EHZ" in caplog.text


def test_further_files_give_responses_and_no_coordinates(locate, folder):
    event = locate("--responses", write_station_xml(folder / "blurred.xml", 10, shift_deg=0.05))
    assert event["latitude"] == pytest.approx(QUAKE.latitude, abs=0.01)
    assert (event["magnitude"], event["magnitude_type"]) == (pytest.approx(2, abs=0.03), "ML")


def test_the_station_file_s_responses_come_first(locate, folder):
    files = write_station_xml(folder / "own.xml", 1), write_station_xml(folder / "other.xml", 10)
    event = locate("--stations", files[0], "--responses", files[1], "--ml-coefficients", "1.11,0.00189,-2.39")
    assert event["magnitude"] == pytest.approx(2.7, abs=0.03)


def test_the_column_sensor_names_a_shake(locate, folder):
    with (folder / "shakes.csv").open("w") as file:
        rows = [(each.id, each.latitude, each.longitude, each.elevation_m, "rs3d") for each in STATIONS]
        csv.writer(file).writerows([("station", "lat", "lon", "elevation_m", "Sensor"), *rows])
    assert locate("--stations", folder / "shakes.csv")["magnitude"] == pytest.approx(3, abs=0.03)


def test_a_broken_response_is_named(locate, folder, caplog):
    assert locate("--responses", write_station_xml(folder / "zero.xml", 0))["magnitude"] is None
    assert "the response of XX.S0.00.EHZ cannot be used" in caplog.text


def test_locate_cuts_the_events_out_of_the_files(folder, capsysbinary):
    assert main(locate_command(folder, "--format", "mseed")) == 0
    stream = obspy.read(io.BytesIO(capsysbinary.readouterr().out))
    trace = stream.select(station="S0", channel="EHZ")[0]
    first_pick = next(pick for pick in QUAKE.picks(STATIONS) if pick.station == "S0")
    assert len(stream) == 15 and trace.stats.starttime.ns == pytest.approx(
        first_pick.time_ns - 10**10, abs=1e7
    )
    assert np.array_equal(trace.data, recording(STATIONS[0], (QUAKE, 3))[0].counts[-len(trace) :])


def test_unusable_inputs_are_explained(folder, tmp_path, capsys):
    def error(*flags):
        assert main(locate_command(folder, *flags)) == 1
        return capsys.readouterr().err

    assert "is not StationXML" in error("--responses", folder / "stations.csv")
    Inventory([Network("XX", [XmlStation("S0", 0, 0, 0)])]).write(str(tmp_path / "bare.xml"), "STATIONXML")
    assert "level=response" in error("--responses", tmp_path / "bare.xml")
    assert "amplitudes in nm" in error("--ml-coefficients", "1.11,0.00189,0.591")
    late = replace(recording(STATIONS[0], (QUAKE, 3))[0], start_ns=START_NS + YEAR_NS)
    (tmp_path / "late.mseed").write_bytes(to_records(late))
    assert main([*locate_command(folder)[:-1], str(tmp_path / "late.mseed")]) == 1
    assert "not from the time of the picks" in capsys.readouterr().err
