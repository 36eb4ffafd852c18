"""The liveliest moments of unlabelled waveform files, filtered as the picker would filter them."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...edge.picking.aligner import Aligner, Block
from ...edge.picking.filters import card_filter
from ...edge.picking.grid import samples
from ...edge.picking.sensor import ChannelKey, choose_sensor
from ...firmware_bridge.files.reader import read_chunks
from ...models.card import Card
from ..errors import ConvertError

_STEP_SAMPLES = samples(0.25)
_STEPS_BEFORE = 16
_STEPS_IN_STRETCH = 40


class Moment(NamedTuple):
    rise: float  # in power, against the four seconds before
    filtered: np.ndarray  # [N E Z, sample]
    onset: int


def _blocks(card: Card, paths: list[Path]) -> Iterator[Block]:
    rates_hz: dict[tuple[str, str], dict[ChannelKey, float]] = defaultdict(dict)
    for chunk in read_chunks(paths):
        rates_hz[chunk.network, chunk.station][chunk.location, chunk.channel] = chunk.rate_hz
    aligners = {}
    for station, rates in rates_hz.items():
        if sensor := choose_sensor(rates, None):
            aligner = Aligner(sensor.vertical, card_filter(card), lambda kind, text: None)
            aligner.use_horizontals(sensor.horizontals)
            aligners.update({(*station, *key): aligner for key in (sensor.vertical, *sensor.horizontals)})
    if not aligners:
        raise ConvertError(
            "the calibration files have no vertical seismometer channel (such as EHZ, SHZ or HHZ): "
            "give others, or leave out --calibration"
        )
    for chunk in read_chunks(paths, on_problem=lambda told_already: None):
        its_aligner = aligners.get((chunk.network, chunk.station, chunk.location, chunk.channel))
        if its_aligner and not its_aligner.is_step_back(chunk):
            its_aligner.add(chunk)
            yield from its_aligner.ready_blocks()
    for aligner in dict.fromkeys(aligners.values()):
        yield from aligner.last_blocks()


def _moments(filtered: np.ndarray) -> Iterator[Moment]:
    """The sharpest rise in each ten seconds."""
    steps = filtered.shape[1] // _STEP_SAMPLES
    if steps <= _STEPS_BEFORE:
        return
    squares = np.square(filtered[:, : steps * _STEP_SAMPLES], dtype=np.float64)
    power = squares.reshape(3, steps, _STEP_SAMPLES).sum(axis=(0, 2))
    before = np.convolve(power[:-1], np.ones(_STEPS_BEFORE) / _STEPS_BEFORE, "valid")
    rises = np.divide(power[_STEPS_BEFORE:], before, out=np.zeros_like(before), where=before > 0)
    for first in range(0, len(rises), _STEPS_IN_STRETCH):
        step = first + int(rises[first : first + _STEPS_IN_STRETCH].argmax())
        if rises[step] > 0:
            yield Moment(rises[step], filtered, (_STEPS_BEFORE + step) * _STEP_SAMPLES)


def liveliest_moments(card: Card, paths: list[Path], count: int) -> list[Moment]:
    """Memory grows with `count`, not with the length of the files."""
    moments = (moment for block in _blocks(card, paths) for moment in _moments(block.waveform))
    return heapq.nlargest(count, moments, key=lambda moment: moment.rise)
