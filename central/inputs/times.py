"""Times as files spell them."""

from __future__ import annotations

import re

from ...edge.messages import format_time

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[Tt ]+(\d\d?)(:.*?) ?(?:UTC|GMT)?", re.ASCII)
_UNIX_SECONDS = re.compile(r"(\d{9,10})(?:[.,](\d+))?", re.ASCII)


def iso_time(text: str) -> str:
    """Mends the spellings that can mean only one time. Others, like 01/02/2024, are left to be refused."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
        return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest.replace(' ', '')}"
    if match := _UNIX_SECONDS.fullmatch(text):
        return format_time(int(match[1] + (match[2] or "").ljust(9, "0")[:9]), 9)
    return text
