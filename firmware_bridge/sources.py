"""From a URL or a path to its source. Each kind is imported only when it is used."""

from __future__ import annotations

from .errors import SourceError
from .live_source import LiveSource, OnNotice


def is_recording(source: str) -> bool:
    return "://" not in source


def create_source(
    source: str, network: str, station: str, on_notice: OnNotice, *, every_sensor: bool = False
) -> LiveSource:
    """Check the URL and return its source, not yet opened.

    With `every_sensor`, SeedLink passes on channels that differ only by location, and not just the first.
    """
    scheme = source.partition("://")[0].lower()
    if is_recording(source):
        from .recorded_source import RecordedSource

        return RecordedSource(source, network, station, on_notice)
    if scheme == "udp":
        from .datacast.source import DatacastSource

        return DatacastSource(source, network, station, on_notice)
    if scheme == "seedlink":
        from .seedlink.source import SeedLinkSource

        return SeedLinkSource(source, network, station, on_notice, every_sensor)
    if scheme == "serial":
        from .digitizers.source import SerialSource

        return SerialSource(source, network, station, on_notice)
    raise SourceError(
        f"there is no source of the kind {scheme[:20]!r}: use udp://HOST:PORT, seedlink://HOST:PORT, "
        "serial://DEVICE or a file's path"
    )
