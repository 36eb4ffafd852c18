"""fdsnws-dataselect: the stored cuttings as miniSEED."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..waveforms.miniseed import to_records
from ..waveforms.store import Span, WaveformStore
from .parameters import CODES, NODATA, SPAN, Parameter, Values, switch
from .refusal import Deadline, TooLargeError
from .selection import MAX_LINES, Selection
from .service import MINISEED, Answer

MAX_SAMPLES = 10_000_000
_UNSERVED_QUALITIES = (
    "R",
    "Q",
)  # the records are marked D, which is also the best (B) and merged (M) there is


class Dataselect:
    name, version, takes_bulk = "dataselect", "1.1.0", True
    summary = (
        "The cuttings that the stations sent around their picks, as miniSEED. There is no continuous record. "
        f"An answer has at most {MAX_SAMPLES:,} samples, and a POST at most {MAX_LINES:,} lines."
    )
    media_types: Sequence[str] = (MINISEED,)
    parameters: Sequence[Parameter] = (
        *SPAN,
        *CODES,
        Parameter(
            "quality", "string", "All data are D.", default="B", options=("D", "R", "Q", "M", "B", "*")
        ),
        Parameter("minimumlength", "double", "The shortest segment, in s.", default="0", bounds=(0, 1e9)),
        switch("longestonly", "Only the longest segment of each channel."),
        Parameter(
            "format", "string", "The answer's format.", default="miniseed", options=("miniseed", "mseed")
        ),
        NODATA,
    )

    def __init__(self, store: WaveformStore) -> None:
        self._store = store

    def answer(self, values: Values, selections: Sequence[Selection]) -> Answer | None:
        if values["quality"] in _UNSERVED_QUALITIES:
            return None
        wanted, sample_count = [], 0.0
        for station_id, spans in self._segments(selections):
            spans = [span for span in spans if _length_s(span) >= values["minimumlength"]]
            for span in sorted(spans, key=_length_s)[-1:] if values["longestonly"] else spans:
                wanted.append((station_id, span))
                sample_count += _length_s(span) * span.rate_hz
            if sample_count > MAX_SAMPLES:
                raise TooLargeError(
                    f"The limit is {MAX_SAMPLES:,} samples: ask for less time or fewer channels."
                )
        body = b"".join(
            to_records(chunk)
            for station_id, span in wanted
            for chunk in self._store.read(station_id, span.start_ns, span.end_ns, span.location, span.channel)
        )
        return Answer(body, MINISEED) if body else None

    def _segments(self, selections: Sequence[Selection]) -> Iterator[tuple[str, list[Span]]]:
        """For each channel, what is stored and selected. Lines that overlap get each sample once."""
        deadline = Deadline()
        for station_id in self._store.senders():
            by_channel: dict[tuple[str, str], list[Span]] = defaultdict(list)
            for selection in (each for each in selections if each.has_station(station_id)):
                deadline.check()
                for span in self._store.spans(station_id, *selection.sample_span_ns):
                    if selection.has_channel(station_id, span.location, span.channel):
                        _add(by_channel[span.location, span.channel], span)
            for codes in sorted(by_channel):
                yield station_id, by_channel[codes]


def _add(spans: list[Span], new: Span) -> None:
    """Keeps them in order of time, and joins those that meet."""
    later = []
    while spans and spans[-1].end_ns >= new.start_ns:
        last = spans.pop()
        if last.start_ns > new.end_ns:
            later.append(last)
        else:
            new = new._replace(start_ns=min(last.start_ns, new.start_ns), end_ns=max(last.end_ns, new.end_ns))
    spans += [new, *reversed(later)]


def _length_s(span: Span) -> float:
    return (span.end_ns - span.start_ns) / 1e9
