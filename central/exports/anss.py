"""Picks in the USGS's anss-formats, with one JSON message on each line."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from ...edge.messages import encode, format_time
from ...edge.pick import Pick
from ..event import KM_PER_DEGREE, Arrival, StoredPick
from ..station import Station, station_id

_MAX_SNR_DB = 180.0  # the format's limit, a ratio of 1e9


def write_picks(picks: Iterable[StoredPick], stations: Sequence[Station], stream: TextIO) -> None:
    station_by_id = {station.id: station for station in stations}
    for pick, _, arrival in picks:
        station = station_by_id.get(station_id(pick))
        print(encode(_message(pick, arrival, station and station.at(pick.time_ns))).decode(), file=stream)


def _message(pick: Pick, arrival: Arrival | None, station: Station | None) -> dict[str, Any]:
    phase = pick.branch or pick.phase
    snr = None if pick.snr_db is None else 10 ** (min(pick.snr_db, _MAX_SNR_DB) / 20)
    amplitude = _known(amplitude=pick.amplitude_counts, snr=snr)
    prediction = _known(label="phase", value=phase, probability=pick.probability, modelID=pick.model)
    return _known(
        type="Pick",
        id=pick.id,
        channel=_channel(pick, station),
        source={"agencyID": pick.network, "author": "shakepick"},
        time=format_time(pick.time_ns + 500_000, 3),
        phase=phase,
        polarity=pick.polarity,
        method=pick.model,
        amplitudeInfo={**amplitude, "units": "counts"} if amplitude else None,
        associationInfo=None if arrival is None else {"phase": pick.phase, "method": "shakepick"},
        locationInfo=None if arrival is None else _location_info(arrival),
        analyticsInfo={
            "predictions": [prediction],
            "extensions": _known(uncertainty_s=pick.uncertainty_s, clock_synced=pick.clock_synced),
        },
    )


def _channel(pick: Pick, station: Station | None) -> dict[str, Any]:
    codes = _known(
        network=pick.network,
        station=pick.station,
        channel=pick.channel or None,
        location=pick.location or None,
    )
    if station is None:
        return {"type": "Feature", "properties": codes}
    point = {"type": "Point", "coordinates": [station.longitude, station.latitude, station.elevation_m]}
    return {"type": "Feature", "geometry": point, "properties": codes}


def _location_info(arrival: Arrival) -> dict[str, Any]:
    return {
        "phase": arrival.pick.phase,
        "distance": round(arrival.distance_km / KM_PER_DEGREE, 6),
        "azimuth": arrival.azimuth_deg,
        "residual": arrival.residual_s,
        "weight": arrival.weight,
    }


def _known(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
