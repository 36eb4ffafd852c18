"""Chunks and picks in, pieces of cuttings out. Like the picker, it does no I/O and reads no clock."""

from __future__ import annotations

import contextlib
import json
import math
from typing import Iterator, NamedTuple, Sequence

from ...firmware_bridge import shake
from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ..messages import format_time
from ..pick import Pick
from ..picking.notices import Notify
from ..picking.sensor import ChannelKey
from ..waveform_message import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Piece, encode_piece, waveform_topic
from .budget import Budget
from .cutting import Cutting
from .spans import Spans
from .tape import Tape

LINK_OVERHEAD_BYTES = 200  # of each piece: its topic, MQTT, TLS, TCP and the acknowledgement

_EVERY_S = 5.0
_PIECE_SAMPLES = 640  # about one Ethernet packet, which is all that a pick can find ahead of it on the link
_MOST_TAPES = 16
_MOST_CUTTINGS = 8
_SAVED_SPANS = 6


class Parcel(NamedTuple):
    """A piece as it is sent, and what decides its turn."""

    topic: str
    payload: bytes
    cutting: int  # its P time
    level: int
    is_faint: bool


class Cutter:
    """Cuttings may overlap: a sample goes with the first that the budget lets have it.

    A cutting that the budget refuses stays open, and is sent from its start if the shaking grows.
    `state` is an earlier run's, so that a restart neither renews the budget nor repeats a sample.
    """

    def __init__(self, bytes_per_day: int, is_shake: bool, notify: Notify, state: str | None = None) -> None:
        self._is_shake = is_shake
        self._notify = notify
        self._budget = Budget(bytes_per_day)
        self._spans: dict[ChannelKey, Spans] = {}
        with contextlib.suppress(ValueError, TypeError, KeyError, OverflowError):  # from a worn card
            saved = json.loads(state or "")
            self._budget = Budget(bytes_per_day, saved["budget"])
            self._spans = {(location, code): Spans(spans) for location, code, spans in saved["cut"]}
        self._tapes: dict[ChannelKey, Tape] = {}  # the one that was heard last comes last
        self._cuttings: list[Cutting] = []
        self._due_s: dict[ChannelKey, float] = {}  # by each tape's own count, while a cutting is open
        self._latest_ns: int | None = None

    @property
    def state(self) -> str:
        cut = [(*key, spans.nearest(_SAVED_SPANS)[::-1]) for key, spans in self._spans.items()]
        return json.dumps({"budget": self._budget.entries, "cut": cut}, separators=(",", ":"))

    @property
    def spent_bytes(self) -> int | None:
        """In the last 24 hours of samples."""
        return None if self._latest_ns is None else self._budget.spent_bytes(self._latest_ns)

    def feed(self, chunk: Chunk) -> bool:
        """Returns whether it is time to `cut`."""
        if not len(chunk.counts) or not LOWEST_RATE_HZ <= chunk.rate_hz <= HIGHEST_RATE_HZ:
            return False
        key = (chunk.location, chunk.channel)
        tape = self._tapes.pop(key, None) or self._new_tape(chunk)
        self._tapes[key] = tape
        tape.add(chunk)
        self._latest_ns = chunk.start_ns
        return tape.recorded_s >= self._due_s.get(key, math.inf)

    def cut(self, picks: Sequence[Pick], in_use: Sequence[ChannelKey]) -> list[Parcel]:
        """Call with each new pick, when `feed` asks, and when the samples stop."""
        for pick in picks:
            self._note(pick)
        self._cuttings = [each for each in self._cuttings if not each.has_expired]
        for cutting in self._cuttings:
            cutting.measure()
            wanted = [*in_use, *(self._accelerometers(cutting) if cutting.is_near_clipping else [])]
            cutting.keys = [key for key in dict.fromkeys(cutting.keys + wanted) if key in self._tapes]
        parcels = [parcel for cutting in self._cuttings for parcel in self._parcels(cutting)]
        keys = {key for cutting in self._cuttings for key in cutting.keys}
        self._due_s = {key: self._tapes[key].recorded_s + _EVERY_S for key in keys}
        return parcels

    def _new_tape(self, chunk: Chunk) -> Tape:
        if len(self._tapes) >= _MOST_TAPES:
            # A channel in a cutting outlives a flood of stray ones.
            key = min(self._tapes, key=lambda key: (key in self._due_s, self._tapes[key].recorded_s > 10))
            del self._tapes[key]
            self._spans.pop(key, None)
            self._cuttings = [each for each in self._cuttings if each.keys[:1] != [key]]
        return Tape(chunk)

    def _note(self, pick: Pick) -> None:
        key = (pick.location, pick.channel)
        if pick.phase == "S":
            earlier = [each for each in self._cuttings if each.p_time_ns < pick.time_ns]
            if earlier:
                earlier[-1].add_s(pick.time_ns)
        elif key in self._tapes:
            if len(self._cuttings) >= _MOST_CUTTINGS:
                self._cuttings.remove(min(self._cuttings, key=lambda each: (each.end_ns, each.account.level)))
            self._cuttings.append(Cutting(pick.time_ns, key, self._tapes[key]))

    def _accelerometers(self, cutting: Cutting) -> list[ChannelKey]:
        return [(cutting.keys[0][0], code) for code in shake.ACCELEROMETERS]

    def _parcels(self, cutting: Cutting) -> Iterator[Parcel]:
        account, time_ns = cutting.account, cutting.p_time_ns
        if not self._budget.allows(account, time_ns, LINK_OVERHEAD_BYTES):
            self._tell_of_refusal(cutting)
            return
        for piece in self._pieces(cutting):
            chunk, payload = piece.chunk, encode_piece(piece)
            if not self._budget.allows(account, time_ns, len(payload) + LINK_OVERHEAD_BYTES):
                self._tell_of_refusal(cutting)
                return
            self._budget.spend(account, time_ns, len(payload) + LINK_OVERHEAD_BYTES)
            spans = self._spans[chunk.location, chunk.channel]
            spans.add(chunk.start_ns, chunk.end_ns, 0.5 * NS_PER_S / chunk.rate_hz)
            topic = waveform_topic(f"{chunk.network}.{chunk.station}")
            yield Parcel(topic, payload, time_ns, account.level, account.is_faint)

    def _pieces(self, cutting: Cutting) -> list[Piece]:
        """What is on the tapes and has not been cut yet, the earliest first."""
        is_covered = any(each.start_ns <= cutting.end_ns < each.end_ns for each in self._cuttings)
        # A channel that is ahead of the measured one waits, as the cutting may turn out to end before.
        end_ns = min(cutting.end_ns, cutting.known_ns)
        sensor = shake.model([code for _, code in self._tapes]) if self._is_shake else None
        pieces = []
        for key in cutting.keys:
            gaps_ns = self._spans.setdefault(key, Spans()).gaps(cutting.start_ns, end_ns)
            for chunk in (chunk for run in self._tapes[key].read_within(gaps_ns) for chunk in _split(run)):
                is_last = not is_covered and (cutting.end_ns - chunk.end_ns) * chunk.rate_hz <= NS_PER_S / 2
                pieces.append(Piece(chunk, is_last, sensor))
        return sorted(pieces, key=lambda piece: piece.chunk.start_ns)

    def _tell_of_refusal(self, cutting: Cutting) -> None:
        if not cutting.was_refused:
            cutting.was_refused = True
            self._notify(
                "budget",
                f"holding back the cutting of {format_time(cutting.p_time_ns, 0)}, as what is left of "
                "waveform_mb_per_day is kept for stronger shaking: raise it if the link allows",
            )


def _split(run: Chunk) -> list[Chunk]:
    size = math.ceil(len(run.counts) / math.ceil(len(run.counts) / _PIECE_SAMPLES))
    return [run.part(first, first + size) for first in range(0, len(run.counts), size)]
