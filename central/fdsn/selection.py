"""Which channels and times a request selects: from its query string, or from the lines of a bulk POST."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .codes import Codes, short_codes
from .parameters import CODES, EARLIEST_NS, LATEST_NS, SPAN, Parameter, Values, parse_values
from .refusal import RefusalError, TooLargeError

MAX_LINES = 3000
_LINE_FIELDS = (*CODES, *SPAN)
_ANY = Codes("*", "")


@dataclass(frozen=True)
class Selection:
    network: Codes
    station: Codes
    location: Codes
    channel: Codes
    start_ns: int
    end_ns: int  # included

    @classmethod
    def of(cls, values: Values) -> Selection:
        network, station, location, channel = (values.get(each.name) or _ANY for each in CODES)
        start_ns, end_ns = values.get("starttime"), values.get("endtime")
        span_ns = EARLIEST_NS if start_ns is None else start_ns, LATEST_NS if end_ns is None else end_ns
        return cls(network, station, location, channel, *span_ns)

    @property
    def names_channels(self) -> bool:
        return not (self.location.is_any and self.channel.is_any)

    @property
    def sample_span_ns(self) -> tuple[int, int]:
        """For the store, which leaves out a span's end. Requests and records count microseconds."""
        return self.start_ns, self.end_ns + 500

    def has_station(self, station_id: str) -> bool:
        (network, station), short = station_id.split("."), short_codes(station_id)
        return self.station.matches(station, short[1]) and self.network.matches(network, short[0])

    def has_channel(self, station_id: str, location: str, channel: str) -> bool:
        short = short_codes(station_id, location, channel)
        return self.location.matches(location, short[2]) and self.channel.matches(channel, short[3])

    def overlaps(self, start_ns: int, end_ns: int) -> bool:
        return start_ns <= self.end_ns and self.start_ns <= end_ns


def parse_bulk(parameters: Sequence[Parameter], body: bytes) -> tuple[Values, list[Selection]]:
    try:
        text = body.decode("utf-16" if body[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise RefusalError("The body is not text: save it as plain text in UTF-8.") from None
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if sum("=" not in line for _, line in lines) > MAX_LINES:
        raise TooLargeError(f"The limit is {MAX_LINES:,} lines: split the request.")
    pairs = [(line.partition("=")[0], line.partition("=")[2]) for _, line in lines if "=" in line]
    values = parse_values([each for each in parameters if each not in _LINE_FIELDS], pairs)
    selections = [_selection(number, line) for number, line in lines if "=" not in line]
    if not selections:
        raise RefusalError("The body selects nothing: add lines of NET STA LOC CHA STARTTIME ENDTIME.")
    return values, selections


def _selection(number: int, line: str) -> Selection:
    words = line.split()
    if len(words) != len(_LINE_FIELDS):
        raise RefusalError(
            f"Line {number} must be NET STA LOC CHA STARTTIME ENDTIME, with -- for an empty location."
        )
    pairs = [(each.name, word) for each, word in zip(_LINE_FIELDS, words, strict=True) if word != "*"]
    try:
        return Selection.of(parse_values(_LINE_FIELDS, pairs))
    except RefusalError as error:
        raise RefusalError(f"Line {number}: {error}") from None
