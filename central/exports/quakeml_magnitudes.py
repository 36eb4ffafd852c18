"""An event's magnitude, station magnitudes and amplitudes in QuakeML."""

from __future__ import annotations

from obspy import UTCDateTime
from obspy.core import event as quakeml

from ...edge.scanning.quakeml import resource_id
from ..event import Event
from ..magnitude import MAGNITUDE_TYPE, OK, Amplitude, StationMagnitude

_M_PER_NM = 1e-9


def add_magnitude(event: Event, written: quakeml.Event) -> None:
    if event.magnitude is None:
        return
    name, origin = f"{event.id}.{event.revision}", written.origins[0]
    pick_ids = {(each.pick.network, each.pick.station): each.pick.id for each in event.arrivals}
    contributions = []
    for reading in event.station_magnitudes:
        label = f"{name}.{reading.network}.{reading.station}"
        pick_id = pick_ids.get((reading.network, reading.station))
        amplitudes = [_amplitude(label, reading, peak, pick_id) for peak in reading.amplitudes]
        notes = [] if reading.status == OK else [reading.status]
        if len(amplitudes) > 1:  # the format has room for one
            notes.append(f"mean of {' and '.join(peak.channel for peak in reading.amplitudes)}")
        if reading.correction:
            notes.append(f"vertical correction={reading.correction}")
        station_magnitude = quakeml.StationMagnitude(
            resource_id=resource_id("station-magnitude", label),
            origin_id=origin.resource_id,
            mag=reading.magnitude,
            station_magnitude_type=MAGNITUDE_TYPE,
            amplitude_id=amplitudes[0].resource_id,
            waveform_id=amplitudes[0].waveform_id,
            comments=_comments(notes),
        )
        written.amplitudes.extend(amplitudes)
        written.station_magnitudes.append(station_magnitude)
        residual = round(reading.magnitude - event.magnitude.value, 2)
        contributions.append(
            quakeml.StationMagnitudeContribution(station_magnitude.resource_id, residual, reading.weight)
        )
    magnitude = quakeml.Magnitude(
        resource_id=resource_id("magnitude", name),
        mag=event.magnitude.value,
        mag_errors=quakeml.QuantityError(uncertainty=event.magnitude.error, confidence_level=68.0),
        magnitude_type=MAGNITUDE_TYPE,
        origin_id=origin.resource_id,
        station_count=event.magnitude.station_count,
        evaluation_mode="automatic",
        evaluation_status="preliminary",
        creation_info=origin.creation_info,
        station_magnitude_contributions=contributions,
        comments=_comments(["lower bound"] if event.magnitude.is_lower_bound else []),
    )
    written.magnitudes.append(magnitude)
    written.preferred_magnitude_id = magnitude.resource_id


def _amplitude(
    label: str, reading: StationMagnitude, peak: Amplitude, pick_id: str | None
) -> quakeml.Amplitude:
    return quakeml.Amplitude(
        resource_id=resource_id("amplitude", f"{label}.{peak.channel}"),
        generic_amplitude=float(f"{peak.amplitude_nm * _M_PER_NM:.4g}"),
        type="AML",
        category="point",
        unit="m",
        period=peak.period_s,
        snr=peak.snr,
        time_window=quakeml.TimeWindow(0.0, 0.0, UTCDateTime(ns=peak.time_ns)),
        pick_id=pick_id and resource_id("pick", pick_id),
        waveform_id=quakeml.WaveformStreamID(reading.network, reading.station, peak.location, peak.channel),
        magnitude_hint=MAGNITUDE_TYPE,
        evaluation_mode="automatic",
    )


def _comments(notes: list[str]) -> list[quakeml.Comment]:
    return [quakeml.Comment(text=note, force_resource_id=False) for note in notes]
