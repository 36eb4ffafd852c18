"""SEED codes: lists of them with wildcards, and the short forms that miniSEED has room for."""

from __future__ import annotations

import fnmatch
import functools
import re

import numpy as np

from ...firmware_bridge.chunk import Chunk
from ..waveforms.miniseed import seed_codes
from .refusal import RefusalError

_PATTERN = re.compile(r"[A-Z0-9_*?-]{0,32}")
_BLANK = "--"


class Codes:
    def __init__(self, text: str, name: str) -> None:
        patterns = {part.strip().upper() for part in text.split(",")}
        if not all(map(_PATTERN.fullmatch, patterns)):
            raise RefusalError(f"{name} is {text[:40]!r}, but must be codes like EHZ, EH? or EHZ,EN*.")
        self.is_any = "*" in patterns
        self._plain = {"" if each == _BLANK else each for each in patterns}
        wild = [fnmatch.translate(each) for each in patterns if "*" in each or "?" in each]
        self._wild = re.compile("|".join(wild)) if wild else None

    def matches(self, *spellings: str) -> bool:
        codes = [code.upper() for code in spellings]
        return any(code in self._plain or (self._wild and self._wild.match(code)) for code in codes)


@functools.lru_cache(maxsize=16_384)
def short_codes(station_id: str, location: str = "", channel: str = "") -> tuple[str, str, str, str]:
    """As the records spell them. StationXML must agree, or no client would find a trace's response."""
    network, station = station_id.split(".")
    codes = seed_codes(Chunk(network, station, location, channel, 0, 1.0, np.empty(0)))
    return codes["network"], codes["station"], codes["location"], codes["channel"]
