"""How the picker, which does no I/O, tells its caller what it met."""

from __future__ import annotations

from typing import Callable

from ...firmware_bridge.chunk import Chunk

# Takes a kind ("channels", "gap", "clock", "rate", "flat", "fault" or "unpicked") and a sentence.
Notify = Callable[[str, str], None]


def seed_id(chunk: Chunk) -> str:
    return f"{chunk.network}.{chunk.station}.{chunk.location}.{chunk.channel}"
