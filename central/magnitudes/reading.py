"""Reads an earthquake's amplitude from one record, and says how far to trust it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..magnitude import CLIPPED, GAPPED, INCOMPLETE, NOISY, OK, OVERLAPPED
from .clipping import is_clipped
from .passage import Passage, rupture_s
from .record import Record

NOISE_S = 10.0
_LEAST_NOISE_S = 1.0
_EARLY_S = 0.5  # a wave may begin this long before its pick
_LEAST_SNR = 2.5  # at which noise adds about 0.03 to a magnitude
_CLEAN_SNR = 5.0
_LOST_PACKET_S = 0.55
_BESIDE_GAP_S = 1.2


@dataclass(frozen=True)
class Traffic:
    """All that is known to pass a station about then."""

    own: Passage
    others: Sequence[Passage] = ()
    stray_p_s: Sequence[float] = ()  # P picks of no event


class Reading(NamedTuple):
    amplitude_nm: float
    time_s: float
    period_s: float
    snr: float | None
    status: str


def read_amplitude(
    record: Record, traffic: Traffic, magnitude_of: Callable[[float], float]
) -> Reading | None:
    """None if the record says nothing of this earthquake's size, or not yet."""
    wide = _read_band(record, 0, traffic, magnitude_of)
    if wide is not None and (wide.snr is None or wide.snr >= _CLEAN_SNR):
        return wide
    narrow = _read_band(record, 1, traffic, magnitude_of)
    if wide is None or narrow is None:
        return wide or narrow
    return (
        narrow if (narrow.snr or 0) > 2 * (wide.snr or 0) or (wide.status == NOISY != narrow.status) else wide
    )


def _read_band(
    record: Record, band: int, traffic: Traffic, magnitude_of: Callable[[float], float]
) -> Reading | None:
    own = traffic.own
    noise_start_s, noise_end_s = max(own.p_s - NOISE_S, record.settled_s), own.p_s - _EARLY_S
    noise_nm = (
        record.peak(band, noise_start_s, noise_end_s)[0]
        if noise_end_s - noise_start_s >= _LEAST_NOISE_S
        else 0
    )
    if _is_under_earlier_event(record, band, traffic, noise_nm, magnitude_of):
        return None
    end_s, due_s = own.end_s, own.core_end_s
    for _ in range(2):  # a larger peak means a longer rupture, which may bring a larger peak
        cut_s = _own_end_s(record, band, traffic, end_s, magnitude_of)
        amplitude_nm, time_s = record.peak(band, own.p_s, cut_s)
        if not amplitude_nm > 0:
            return None
        lasting_s = rupture_s(magnitude_of(amplitude_nm))
        end_s, due_s = own.end_s + lasting_s, own.core_end_s + lasting_s / 2
    counts = record.counts[record.between(own.p_s, cut_s)]
    snr = amplitude_nm / noise_nm if noise_nm else None
    is_noise = snr is not None and snr < _LEAST_SNR
    if not is_noise and is_clipped(counts[np.isfinite(counts)], record.rest_counts):
        status = CLIPPED
    elif record.end_s < own.s_s + _EARLY_S or record.start_s > own.end_s:
        return None
    elif cut_s < own.core_end_s:
        status = OVERLAPPED
    elif record.end_s < due_s:
        status = INCOMPLETE
    elif _may_hide_peak(record, band, own.s_s, due_s, amplitude_nm):
        status = GAPPED
    else:
        status = NOISY if is_noise else OK
    if is_noise and status != NOISY:  # it bounds the amplitude from neither side
        return None
    return Reading(amplitude_nm, time_s, record.period_s(band, time_s), snr, status)


def _is_under_earlier_event(
    record: Record, band: int, traffic: Traffic, noise_nm: float, magnitude_of: Callable[[float], float]
) -> bool:
    """Whether the peak of an earlier earthquake is yet to come, and may outdo this one's."""
    own = traffic.own
    earlier = [other for other in traffic.others if other.p_s <= own.p_s]
    if any(_is_one_rupture(record, band, other, own, magnitude_of) for other in earlier):
        return True
    coming = [other for other in earlier if own.p_s < other.core_end_s]
    if not coming:
        return False
    p_end_s = min(own.s_s, *(other.s_s for other in coming))
    if p_end_s > own.p_s + _EARLY_S and record.peak(band, own.p_s, p_end_s)[0] >= _LEAST_SNR * noise_nm:
        return False  # this P stands well above the other's
    passed_s = max(other.core_end_s for other in coming)
    return record.peak(band, passed_s, own.end_s)[0] < record.peak(band, own.p_s, passed_s)[0]


def _is_one_rupture(
    record: Record, band: int, first: Passage, second: Passage, magnitude_of: Callable[[float], float]
) -> bool:
    """The second began while the first, by its size so far, was still breaking. The first gets the peak."""
    size_nm = record.peak(band, first.p_s, second.p_s - _EARLY_S / 2)[0]
    return size_nm > 0 and abs(second.origin_s - first.origin_s) < rupture_s(magnitude_of(size_nm))


def _own_end_s(
    record: Record, band: int, traffic: Traffic, end_s: float, magnitude_of: Callable[[float], float]
) -> float:
    """`end_s`, or the start of a later earthquake that may have made the peak."""
    own = traffic.own
    for other in sorted(traffic.others, key=lambda other: -other.p_s):
        start_s = max(other.p_s - _EARLY_S / 2, own.p_s)
        peak_nm, peak_s = record.peak(band, own.p_s, end_s)
        if other.p_s <= own.p_s or peak_s < start_s:
            continue
        # If even the other's S stays below the peak, then that is not the other's P.
        is_smaller = peak_s < other.s_s - _EARLY_S and (
            record.end_s >= other.core_end_s and record.peak(band, other.s_s, other.core_end_s)[0] < peak_nm
        )
        if not is_smaller and not _is_one_rupture(record, band, own, other, magnitude_of):
            end_s = start_s
    # Up to then, a stray P pick is more likely this earthquake's S, Lg or rupture under the wrong name.
    core_nm = record.peak(band, own.p_s, min(own.core_end_s, end_s))[0]
    quiet_s = own.core_end_s + (rupture_s(magnitude_of(core_nm)) if core_nm > 0 else 0.0)
    return min(
        [end_s, *(time_s - _EARLY_S / 2 for time_s in traffic.stray_p_s if time_s > quiet_s + _EARLY_S)]
    )


def _may_hide_peak(record: Record, band: int, start_s: float, end_s: float, peak_nm: float) -> bool:
    """A long gap where the peak is due, or any gap amid waves nearly as large."""
    return any(
        min(last_s, end_s) - max(first_s, start_s) > _LOST_PACKET_S
        or (
            first_s > -np.inf
            and record.peak(band, first_s - _BESIDE_GAP_S, last_s + _BESIDE_GAP_S)[0] > peak_nm / 2
        )
        for first_s, last_s in record.gaps_s
        if first_s < end_s
    )
