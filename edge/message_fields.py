"""Checked values from a message that anyone may have sent. A value that is absent or null gives None."""

from __future__ import annotations

import re
from typing import Any, Mapping

from .errors import StationError

MAX_NUMBER = 1e18

_CODE = re.compile(r"[A-Za-z0-9_-]{0,32}")
_MAX_TEXT_LENGTH = 200


def require(fields: Mapping[str, Any], *names: str) -> None:
    for name in names:
        if fields.get(name) is None or (name == "station" and not fields[name]):
            raise StationError(f"the message has no {name}")


def text(fields: Mapping[str, Any], name: str) -> str | None:
    value = fields.get(name)
    if value is None or (isinstance(value, str) and len(value) <= _MAX_TEXT_LENGTH and value.isprintable()):
        return value
    raise StationError(f"{name} must be printable text of at most {_MAX_TEXT_LENGTH} characters")


def code(fields: Mapping[str, Any], name: str) -> str:
    value = text(fields, name) or ""
    if not _CODE.fullmatch(value):
        raise StationError(f"{name} must be at most 32 letters, digits, - and _")
    return value


def choice(fields: Mapping[str, Any], name: str, choices: tuple[str, ...]) -> str | None:
    value = fields.get(name)
    if value is None or value in choices:
        return value
    raise StationError(f"{name} must be {' or '.join(choices)}")


def flag(fields: Mapping[str, Any], name: str) -> bool | None:
    value = fields.get(name)
    if value is None or isinstance(value, bool):
        return value
    raise StationError(f"{name} must be true or false")


def number(
    fields: Mapping[str, Any], name: str, low: float = -MAX_NUMBER, high: float = MAX_NUMBER
) -> float | None:
    value = fields.get(name)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise StationError(f"{name} must be a number from {low:g} to {high:g}")
    return float(value)


def count(fields: Mapping[str, Any], name: str) -> int | None:
    value = number(fields, name, 0)
    if value is not None and not value.is_integer():
        raise StationError(f"{name} must be a whole number")
    return None if value is None else int(value)
