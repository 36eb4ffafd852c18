"""`locate` and `central` with other programs' files, in and out, and with stations that have moved."""

import csv
import io
from contextlib import closing
from dataclasses import replace

import obspy
import pytest

from shakepick.central.batch import locate_picks
from shakepick.central.catalogue import events
from shakepick.central.catalogue.database import ALL_TIME_NS
from shakepick.central.exports.quakeml import write_events
from shakepick.central.inputs.stations import read_stations
from shakepick.central.locating.settings import Settings
from shakepick.cli.main import main
from shakepick.edge.messages import format_time
from shakepick.edge.pick_output import PickWriter
from support.central import pick_message, publish, running_locator
from support.networks import ROCK, START_NS, Earthquake, distance_km, network, place, write_inputs
from support.shared import shared_data

STATIONS = network(6)
QUAKE = Earthquake(*place(-3, 4))


@pytest.fixture
def locate(capsys):
    def run(*arguments):
        assert main(["locate", *map(str, arguments), "--format", "csv"]) == 0
        return [
            Earthquake(*(float(row[name]) for name in ("latitude", "longitude", "depth_km")))
            for row in csv.DictReader(io.StringIO(capsys.readouterr().out))
        ]

    return run


def write_picks(folder, picks):
    with (folder / "picks.csv").open("w") as file:
        writer = PickWriter("csv", file)
        for pick in picks:
            writer.write(pick)
    return folder / "picks.csv"


def write_hypodd(folder):
    rows = (f"{each.id[3:]} {each.latitude} {each.longitude} {each.elevation_m}\n" for each in STATIONS)
    (folder / "stations.csv").write_text("".join(rows))


@pytest.mark.parametrize("lacking", ["picks", "stations", "picks and stations"])
def test_locate_needs_no_network_codes(tmp_path, locate, lacking):
    picks = [replace(pick, network="") if "picks" in lacking else pick for pick in QUAKE.picks(STATIONS)]
    flags = write_inputs(tmp_path, STATIONS)
    if "stations" in lacking:
        write_hypodd(tmp_path)
    (located,) = locate(write_picks(tmp_path, picks), *flags)
    assert distance_km(located, QUAKE) < 0.5


def test_central_asks_for_the_missing_network(tmp_path, capsys):
    flags = write_inputs(tmp_path, STATIONS)
    write_hypodd(tmp_path)
    assert main(["central", "--check", *flags]) == 1
    assert "--network" in capsys.readouterr().err
    assert main(["central", "--check", "--network", "XX", *flags]) == 0
    assert "6 stations at 6 places" in capsys.readouterr().out


def write_moved(folder, move_ns):
    """Half of the stations go 5 km north. Returns the flags, and the stations after the move."""
    flags = write_inputs(folder, STATIONS)
    moved = [replace(each, latitude=each.latitude + 0.045) for each in STATIONS[:3]]
    epochs = [*((each, "") for each in STATIONS), *((each, format_time(move_ns)) for each in moved)]
    rows = (f"{each.id},{each.latitude},{each.longitude},{each.elevation_m},{at}\n" for each, at in epochs)
    (folder / "stations.csv").write_text(
        "station,latitude,longitude,elevation_m,start_time\n" + "".join(rows)
    )
    return flags, moved + STATIONS[3:]


def test_locate_uses_the_epoch_of_each_pick(tmp_path, locate):
    flags, moved = write_moved(tmp_path, START_NS + 100 * 10**9)
    picks = [*QUAKE.picks(STATIONS), *replace(QUAKE, time_s=200).picks(moved)]
    before, after = locate(write_picks(tmp_path, picks), *flags)
    assert max(distance_km(before, QUAKE), distance_km(after, QUAKE)) < 0.5


def test_central_uses_the_epoch_of_each_pick(tmp_path, mosquitto):
    _, moved = write_moved(tmp_path, START_NS + 100 * 10**9)
    picks = [*replace(QUAKE, time_s=200).picks(moved), *QUAKE.picks(STATIONS)]  # the earlier ones come late
    with running_locator(tmp_path, mosquitto.url, read_stations(tmp_path / "stations.csv")) as api:
        publish(mosquitto.port, map(pick_message, picks))
        found = api.events_after(len(picks))
    assert len(found) == 2
    assert max(distance_km(Earthquake(each["latitude"], each["longitude"]), QUAKE) for each in found) < 0.5


@pytest.mark.filterwarnings("ignore::UserWarning")  # ObsPy's, of what the Nordic format has no place for
@pytest.mark.parametrize("nordic_format", ["OLD", "NEW"])
def test_our_quakeml_converts_to_nordic(tmp_path, capsys, nordic_format):
    picks = [replace(pick, amplitude_counts=250.0) for pick in QUAKE.picks(STATIONS)]
    flags = write_inputs(tmp_path, STATIONS)
    started = obspy.UTCDateTime.now() - 1
    assert main(["locate", str(write_picks(tmp_path, picks)), *flags, "--format", "quakeml"]) == 0
    catalogue = obspy.read_events(io.BytesIO(capsys.readouterr().out.encode()))
    creation = catalogue[0].origins[0].creation_info
    assert creation.agency_id == "XX"
    assert started <= creation.creation_time <= obspy.UTCDateTime.now()

    catalogue.write(str(tmp_path / "select.out"), format="NORDIC", nordic_format=nordic_format)
    (event,) = obspy.read_events(tmp_path / "select.out", format="NORDIC")
    assert distance_km(event.origins[0], QUAKE) < 0.5
    assert event.origins[0].creation_info.agency_id == "XX"
    assert sum(pick.phase_hint in ("P", "S") for pick in event.picks) == len(picks)


def test_quakeml_gives_the_station_delays():
    with closing(locate_picks(QUAKE.picks(STATIONS), STATIONS, [ROCK], Settings())) as catalogue:
        (event,) = events.between(catalogue, *ALL_TIME_NS)
    first, *others = event.arrivals
    document = io.StringIO()
    write_events([replace(event, arrivals=(replace(first, correction_s=0.25), *others))], document)
    arrivals = obspy.read_events(io.BytesIO(document.getvalue().encode()))[0].origins[0].arrivals
    assert [arrival.time_correction for arrival in arrivals[:2]] == [0.25, None]


@pytest.mark.parametrize(
    "stand_ins",
    [
        "picks-quakeml.xml stations-hypodd.dat velocity.nd",
        "picks-nonlinloc.obs stations-nonlinloc.in velocity-nonlinloc.in",
        "picks-gamma.csv stations-hypo71.sta velocity-velest.mod",
        "picks-no-network.csv stations-moved-later.txt velocity.tvel",
    ],
)
def test_a_real_earthquake_is_the_same_in_every_format(locate, stand_ins):
    folder = shared_data("faults/locator")
    (plain,), (other,) = (
        locate(folder / picks, "--stations", folder / stations, "--velocity", folder / velocity)
        for picks, stations, velocity in (["picks.csv", "stations.csv", "velocity.csv"], stand_ins.split())
    )
    assert distance_km(plain, other) < 0.1
    assert other.depth_km == pytest.approx(plain.depth_km, abs=0.1)
