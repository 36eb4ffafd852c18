"""ML on simulated Shakes, whose true value is known."""

from dataclasses import replace

import numpy as np
import obspy
import pytest

from shakepick.central.magnitudes.clipping import is_clipped
from shakepick.central.magnitudes.scale import Scale
from support.networks import START_NS, Earthquake, pick_at, place
from support.shaking import during, recording, shakes, sized
from support.shared import shared_data

STATIONS = shakes(5)
QUAKE = Earthquake(*place(2, 1))
RS4D_CHANNELS = ("EHZ", "ENZ", "ENN", "ENE")


def recordings(*sized_quakes, stations=STATIONS, **options):
    return [chunk for station in stations for chunk in recording(station, *sized_quakes, **options)]


def measured(chunks, stations=STATIONS, **options):
    return sized(stations, [QUAKE], chunks, **options)[0]


def statuses(event):
    return {each.status for each in event.station_magnitudes}


def channels(event):
    return {peak.channel for each in event.station_magnitudes for peak in each.amplitudes}


def s_time_s(chunk):
    return QUAKE.arrival_s(next(each for each in STATIONS if each.id.endswith(chunk.station)), "S")


@pytest.mark.parametrize("magnitude", [1.5, 3.0, 4.5])
def test_the_standard_formula_on_the_horizontals(magnitude):
    event = measured(recordings((QUAKE, magnitude)))
    assert [each.magnitude for each in event.station_magnitudes] == pytest.approx([magnitude] * 5, abs=0.03)
    assert (event.magnitude.station_count, event.magnitude.is_lower_bound, event.revision) == (5, False, 2)
    assert channels(event) == {"EHN", "EHE"}
    assert all(0.15 < peak.period_s < 0.6 for each in event.station_magnitudes for peak in each.amplitudes)


def test_verticals_alone_count_with_their_correction():
    event = measured(recordings((QUAKE, 3), channels=["EHZ"]))
    assert event.magnitude.value == pytest.approx(3, abs=0.02)
    assert {each.correction for each in event.station_magnitudes} == {0.25}


def test_a_region_has_its_own_coefficients():
    event = measured(recordings((QUAKE, 3), channels=["EHZ"]), scale=Scale(1.0, 0.003, -1.9, 0.1))
    for each in event.station_magnitudes:
        range_km = each.hypocentral_distance_km
        expected = np.log10(each.amplitude_nm * range_km) + 0.003 * range_km - 1.9 + 0.1
        assert each.magnitude == pytest.approx(expected, abs=0.006)


def test_a_wrong_gain_does_not_move_the_network_and_scatter_widens_the_error():
    def with_sites(*offsets):
        pairs = zip(STATIONS, offsets, strict=True)
        return measured([chunk for each, offset in pairs for chunk in recording(each, (QUAKE, 3 + offset))])

    faulty, scattered = with_sites(0, 0, 1.5, 0, 0).magnitude, with_sites(-0.5, 0.3, 0, -0.3, 0.5).magnitude
    assert (faulty.value, scattered.value) == pytest.approx((3, 3), abs=0.02)
    assert faulty.station_count == 4
    assert 0.05 < faulty.error < 0.11 < scattered.error < 0.25


def test_dead_horizontals_give_way_to_the_vertical():
    chunks = recordings((QUAKE, 3), channels=["EHZ"]) + recordings((QUAKE, 1.5), channels=["EHN"])
    chunks += [replace(each, channel="EHE", counts=each.counts * 0 + 7) for each in chunks[:5]]
    event = measured(chunks)
    assert (event.magnitude.value, channels(event)) == (pytest.approx(3, abs=0.02), {"EHZ"})


def test_clipped_everywhere_is_a_lower_bound():
    event = measured(recordings((QUAKE, 6.5)))
    assert event.magnitude.is_lower_bound and 5 < event.magnitude.value < 6.5
    assert statuses(event) == {"clipped"}


def test_clipped_stations_do_not_pull_down_those_on_scale():
    chunks = recordings((QUAKE, 4), stations=STATIONS[3:])
    for chunk in recordings((QUAKE, 4), stations=STATIONS[:3]):  # sensors that give out far below 24 bits
        chunks.append(replace(chunk, counts=chunk.counts.clip(-20_000, 50_000)))
    event = measured(chunks)
    assert statuses(event) == {"ok", "clipped"}
    assert (event.magnitude.value, event.magnitude.is_lower_bound) == (pytest.approx(4, abs=0.02), False)


@pytest.mark.parametrize(("magnitude", "used"), [(6.3, {"ENN", "ENE"}), (3.5, {"EHZ"})])
def test_an_rs4d_turns_to_its_accelerometers_only_when_it_clips(magnitude, used):
    stations = [replace(each, sensor="RS4D") for each in STATIONS]
    event = measured(recordings((QUAKE, magnitude), channels=RS4D_CHANNELS), stations)
    assert (event.magnitude.value, channels(event)) == (pytest.approx(magnitude, abs=0.06), used)
    assert not event.magnitude.is_lower_bound


@pytest.mark.parametrize("hz", [0.5, 2.0, 5.0, 10.0, 12.5])
def test_a_steady_wave_is_not_clipped_until_it_is_cut(hz):
    for seed in range(20):
        random = np.random.default_rng(seed)
        wave = 1e5 * np.sin(2 * np.pi * (hz * np.arange(1000) / 100 + random.random()))
        counts = (wave + random.normal(0, 3, len(wave))).round()
        assert not is_clipped(counts, 0)
        assert is_clipped(counts.clip(-6e4, 6e4), 0)
        if hz <= 5:  # the digitizer's noise comes after the sensor's limit
            assert is_clipped((wave.clip(-6e4, 6e4) + random.normal(0, 30, len(wave))).round(), 0)


def test_real_records_are_called_clipped_only_where_they_are():
    stream = obspy.read(shared_data("networks/samos/20201030T115124.mseed")).select(component="Z")
    stream += obspy.read(shared_data("networks/vietnam/20221010T192904.mseed"))
    clipped = {each.stats.station for each in stream if is_clipped(each.data * 1.0, each.data[:200].mean())}
    assert clipped == {"ANKY", "APE", "SERG", "THERA", "VLI"}


def test_a_gap_over_the_peak_is_a_bound_and_does_not_count_against_whole_records():
    def gapped(chunks):
        return [
            part
            for chunk in chunks
            for part in (during(chunk, -20, s_time_s(chunk) - 0.1), during(chunk, s_time_s(chunk) + 2.5, 80))
        ]

    chunks = recordings((QUAKE, 3))
    some, every = measured(gapped(chunks[:9]) + chunks[9:]), measured(gapped(chunks))
    assert (some.magnitude.value, statuses(some)) == (pytest.approx(3, abs=0.02), {"ok", "gapped"})
    assert every.magnitude.is_lower_bound and every.magnitude.value < 2.6


@pytest.mark.parametrize("seed", range(4))
def test_lost_packets_bias_nothing(seed):
    random = np.random.default_rng(seed)
    chunks = [
        chunk.part(first, first + 25)
        for chunk in recordings((QUAKE, 3))
        for first in range(1000, 6000, 25)
        if random.random() > 0.05
    ]
    event = measured(chunks)
    assert event.magnitude.value == pytest.approx(3, abs=0.04)
    assert all(each.magnitude < 3.05 for each in event.station_magnitudes)
    assert all(each.magnitude > 2.9 for each in event.station_magnitudes if each.status == "ok")


def test_a_record_counts_from_its_s_wave_on_and_is_a_bound_until_the_peak_has_passed():
    def until(after_s):
        return measured([during(each, -20, s_time_s(each) + after_s) for each in recordings((QUAKE, 3))])

    assert until(-0.2).magnitude is None and until(-0.2).station_magnitudes == ()
    assert until(0.7).magnitude.is_lower_bound and statuses(until(0.7)) == {"incomplete"}
    assert (until(3.5).magnitude.value, statuses(until(3.5))) == (pytest.approx(3, abs=0.02), {"ok"})


def test_noise_is_not_taken_for_the_earthquake():
    noisy = recordings((QUAKE, 1.5), stations=STATIONS[:3], noise_counts=3000)
    event = measured(noisy + recordings((QUAKE, 1.5), stations=STATIONS[3:]))
    assert (event.magnitude.value, event.magnitude.station_count) == (pytest.approx(1.5, abs=0.03), 2)
    assert measured(noisy).magnitude is None


def test_a_small_earthquake_is_read_above_the_microseisms():
    swell = (100 * np.sin(2 * np.pi * 0.2 * np.arange(10_000) / 100)).astype(np.int32)
    chunks = [replace(each, counts=each.counts + swell) for each in recordings((QUAKE, 1), noise_counts=3)]
    event = measured(chunks)
    assert (event.magnitude.value, statuses(event)) == (pytest.approx(1, abs=0.05), {"ok"})


@pytest.mark.parametrize("delay_s", [2, 4, 7, 12, 25])
@pytest.mark.parametrize(("first", "second"), [(2.0, 4.0), (4.0, 2.0), (3.0, 3.5)])
def test_neither_of_two_earthquakes_takes_the_other_s_size(first, second, delay_s):
    quakes = [QUAKE, replace(QUAKE, time_s=delay_s)]
    sized_quakes = list(zip(quakes, (first, second), strict=True))
    for event, (_, true) in zip(
        sized(STATIONS, quakes, recordings(*sized_quakes)), sized_quakes, strict=True
    ):
        if true == max(first, second) or (event.magnitude and not event.magnitude.is_lower_bound):
            assert event.magnitude.value == pytest.approx(true, abs=0.1)
            assert not event.magnitude.is_lower_bound
        elif event.magnitude:
            assert event.magnitude.value < true + 0.1


def test_a_later_burst_with_a_pick_of_its_own_is_left_out():
    station = STATIONS[0]
    bump = replace(QUAKE, time_s=4.5)
    chunks = recording(station, (QUAKE, 2), (bump, 3.5))
    stray = pick_at(station, "P", bump.arrival_s(station, "P"))
    assert measured(chunks).magnitude.value > 3
    assert measured(chunks, stray_picks=[stray]).magnitude.value == pytest.approx(2, abs=0.03)


def test_a_long_rupture_is_read_to_its_peak_despite_picks_and_events_amid_it():
    stations = [replace(each, sensor="RS4D") for each in STATIONS]
    chunks = recordings((QUAKE, 6.4), channels=RS4D_CHANNELS, rise_s=12)
    strays = [pick_at(station, "P", 12) for station in stations]
    event, echo = sized(stations, [QUAKE, replace(QUAKE, time_s=3)], chunks, strays)
    assert (event.magnitude.value, statuses(event)) == (pytest.approx(6.4, abs=0.02), {"ok"})
    assert echo.magnitude is None


def test_a_stump_of_a_record_or_one_of_other_times_gives_nothing():
    chunks = recordings((QUAKE, 3))
    assert measured([during(each, 4, 5) for each in chunks]).magnitude is None
    assert measured([replace(each, start_ns=START_NS + 40 * 10**9) for each in chunks]).magnitude is None
