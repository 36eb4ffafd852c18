"""One sender's datagrams to chunks, which need a sampling rate that datagrams do not state."""

from __future__ import annotations

from collections import OrderedDict, deque

from .. import shake
from ..chunk import Chunk
from ..packet_rate import PacketRate
from .datagram import Datagram

_MAX_CHANNELS = 16
_MAX_HELD_DATAGRAMS = 64


class DatagramChunker:
    """Holds a channel's first datagrams until their times show its rate."""

    def __init__(self, network: str, station: str) -> None:
        self._codes = (network, station, shake.LOCATION)
        self._channels: OrderedDict[str, tuple[PacketRate, deque[Datagram]]] = OrderedDict()

    def add(self, datagram: Datagram) -> list[Chunk]:
        channel = datagram.channel
        if channel not in self._channels:
            if len(self._channels) >= _MAX_CHANNELS:
                self._channels.popitem(last=False)
            usual_hz = 50.0 if channel.startswith("S") else 100.0
            self._channels[channel] = (PacketRate(usual_hz), deque(maxlen=_MAX_HELD_DATAGRAMS))
        self._channels.move_to_end(channel)
        rate, held = self._channels[channel]
        rate.add(datagram.start_ns, len(datagram.counts))
        held.append(datagram)
        if rate.rate_hz is None:
            return []
        chunks = [Chunk(*self._codes, channel, each.start_ns, rate.rate_hz, each.counts) for each in held]
        held.clear()
        return chunks
