"""The addresses at which the page shows one event, or one station."""

from __future__ import annotations

from urllib.parse import quote


def event_link(page_url: str, event_id: str) -> str:
    return f"{page_url.rstrip('/')}/#{quote(event_id)}"


def station_link(page_url: str, station_id: str) -> str:
    return f"{page_url.rstrip('/')}/#station/{quote(station_id)}"
