"""Picks as QuakeML. The format keeps picks inside events, so they all go into one event without an origin."""

from __future__ import annotations

import re
from typing import BinaryIO, Iterable

from obspy import UTCDateTime
from obspy.core import event as quakeml

from ..pick import Pick

_ID_ROOT = "smi:local/shakepick"
_POLARITIES = {"up": "positive", "down": "negative"}


def write_quakeml(picks: Iterable[Pick], stream: BinaryIO) -> None:
    event = quakeml.Event(resource_id=f"{_ID_ROOT}/event/unassociated")
    for pick in picks:
        event.picks.append(quakeml_pick(pick))
        if pick.amplitude_counts is not None:
            event.amplitudes.append(quakeml_amplitude(pick))
    catalogue = quakeml.Catalog([event] if event.picks else [], resource_id=f"{_ID_ROOT}/scan")
    catalogue.write(stream, format="QUAKEML")


def resource_id(kind: str, name: str) -> str:
    return f"{_ID_ROOT}/{kind}/{re.sub(r'[^A-Za-z0-9._-]', '_', name)}"


def quakeml_pick(pick: Pick) -> quakeml.Pick:
    notes = [] if pick.probability is None else [f"probability={pick.probability:.6g}"]
    return quakeml.Pick(
        resource_id=resource_id("pick", pick.id),
        time=UTCDateTime(ns=pick.time_ns),
        time_errors=quakeml.QuantityError(uncertainty=pick.uncertainty_s),
        waveform_id=quakeml.WaveformStreamID(pick.network, pick.station, pick.location, pick.channel),
        phase_hint=pick.branch or pick.phase,
        polarity=_POLARITIES.get(pick.polarity or ""),
        method_id=resource_id("model", pick.model) if pick.model else None,
        evaluation_mode="automatic",
        comments=[quakeml.Comment(text=note, force_resource_id=False) for note in notes],
    )


def quakeml_amplitude(pick: Pick) -> quakeml.Amplitude:
    return quakeml.Amplitude(
        resource_id=resource_id("amplitude", pick.id),
        pick_id=resource_id("pick", pick.id),
        generic_amplitude=pick.amplitude_counts,
        type="A",  # an unspecified reading: the Nordic format needs a type
        unit="other",  # QuakeML has no unit for counts
        snr=None if pick.snr_db is None else 10 ** (pick.snr_db / 20),
        evaluation_mode="automatic",
    )
