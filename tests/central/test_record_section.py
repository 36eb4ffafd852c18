"""An event's record section, a station's cuttings, and their downloads."""

import io

import numpy as np
import obspy
import pytest

from shakepick.central.web.app import create_app
from shakepick.central.web.traces import Lens, trace
from shakepick.firmware_bridge.chunk import NS_PER_S, Chunk
from support.networks import ROCK, distance_km
from support.shaken_hub import MAGNITUDE, QUAKE, STATIONS, UNPICKED, UNRECORDED, cutting, write_shaken_hub


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    folder = tmp_path_factory.mktemp("section")
    write_shaken_hub(folder)
    client = create_app(folder, lambda: True, velocity=[ROCK]).test_client()
    return lambda path: client.get(f"/api/v1/{path}")


def chunk(counts, channel="EHZ", start_s=0):
    return Chunk("XX", "S0", "00", channel, start_s * NS_PER_S, 100.0, np.asarray(counts))


def test_the_section_has_each_station_by_distance_with_its_marks(get):
    section = get("events/quake/section").json
    nearest_first = sorted(STATIONS, key=lambda station: distance_km(QUAKE, station))
    assert [row["station"] for row in section["stations"]] == [station.id for station in nearest_first]
    for station, row in zip(nearest_first, section["stations"], strict=True):
        true_s = pytest.approx({phase: QUAKE.arrival_s(station, phase) for phase in "PS"}, abs=0.03)
        assert row["predicted_s"] == true_s
        assert {pick["phase"]: pick["time_s"] for pick in row["picks"]} == (
            {} if station == UNPICKED else true_s
        )
        assert (row["trace"] is None) == (station == UNRECORDED)
        if station not in (UNPICKED, UNRECORDED):
            (segment,) = row["trace"]["segments"]
            onset_s = segment["start_s"] + segment["step_s"] * np.argmax(np.abs(segment["permille"]) > 30)
            assert 0 < onset_s - row["predicted_s"]["P"] < 0.5  # the simulated P takes that long to grow
            assert row["amplitude"]["magnitude"] == pytest.approx(MAGNITUDE, abs=0.1)
            assert row["predicted_s"]["S"] < row["amplitude"]["time_s"] < section["end_s"]


def test_zooming_in_gives_the_samples_themselves(get):
    section = get("events/quake/section?start_s=2&end_s=4&component=N&limit=1").json
    (row,) = section["stations"]
    (segment,) = row["trace"]["segments"]
    assert (section["total"], row["trace"]["channel"], segment["start_s"]) == (6, "EHN", 2)
    sent = next(each for each in cutting(STATIONS[0]) if each.channel == "EHN").counts[1000:1200] - 16_000
    assert segment["permille"] == pytest.approx(1000 * sent / np.abs(sent).max(), abs=1)


def test_thinning_keeps_a_spike_and_a_gap():
    spiked = np.zeros(30_000)
    spiked[12_345] = -700
    runs = [chunk(spiked), chunk(np.zeros(100), start_s=400), chunk(np.arange(9000), "ENZ")]
    drawn = trace(runs, (0, 500 * NS_PER_S), 0, Lens(columns=100))
    first, second = drawn["segments"]
    assert (drawn["channel"], drawn["peak_counts"], second["start_s"]) == ("EHZ", 700, 400)
    assert len(first["permille"]) <= 200
    assert first["permille"].index(-1000) * first["step_s"] == pytest.approx(123.45, abs=5)


@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.1, 0), (3, 1), (40, 0)])
def test_the_filter_passes_its_band(frequency_hz, gain):
    wave = chunk(5000 + 1000 * np.sin(2 * np.pi * frequency_hz * np.arange(6000) / 100))
    drawn = trace([wave], (20 * NS_PER_S, 60 * NS_PER_S), 0, Lens(low_hz=1, high_hz=10))
    assert drawn["peak_counts"] == pytest.approx(1000 * gain, abs=30)


def test_obspy_reads_the_downloads(get):
    response = get("events/quake/mseed")
    assert "quake.mseed" in response.headers["Content-Disposition"]
    (vertical,) = obspy.read(io.BytesIO(response.data)).select(station="S0", channel="EHZ")
    assert vertical.data.tolist() == cutting(STATIONS[0])[0].counts.tolist()
    (event,) = obspy.read_events(io.BytesIO(get("events/quake/quakeml").data))
    assert (len(event.picks), round(event.preferred_magnitude().mag, 1)) == (10, MAGNITUDE)


def test_a_station_lists_its_cuttings(get):
    (listed,) = get("stations/XX.S0/cuttings").json["cuttings"]
    assert (listed["event_id"], listed["trace"]["channel"]) == ("quake", "EHZ")
    response = get(f"stations/XX.S0/mseed?start={listed['start']}&end={listed['end']}")
    assert [len(each) for each in obspy.read(io.BytesIO(response.data))] == [4300] * 3
    assert get(f"stations/{UNPICKED.id}/cuttings").json["cuttings"][0]["event_id"] is None
    assert get(f"stations/{UNRECORDED.id}/cuttings").json == {"cuttings": []}


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("events/quake/section?start_s=5&end_s=5", 400),
        ("events/quake/section?start_s=0&end_s=2000", 400),
        ("events/quake/section?low_hz=5&high_hz=1", 400),
        ("events/quake/section?columns=100000", 400),
        ("events/none/section", 404),
        ("stations/XX.S0/mseed?start=2024-01-01&end=2025-01-01", 400),
        ("stations/XX.S0/mseed?start=2020-01-01&end=2020-01-01T00:01:00", 404),
        ("stations/no-dot/cuttings", 404),
    ],
)
def test_refusals(get, path, status):
    assert get(path).status_code == status
