"""Reads a request's parameters, and refuses those that it cannot use."""

from __future__ import annotations

import math
from collections.abc import Collection

from flask import abort, request

from ...edge.errors import StationError
from ...edge.messages import parse_time
from ..catalogue.database import ALL_TIME_NS

API = "/api/v1"
_USUAL_LIMIT = 500
_MAX_LIMIT = 10_000


def allow(*names: str) -> None:
    """A misspelt filter must not pass for none."""
    if request.args.keys() - set(names):
        listed = f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
        abort(400, f"the parameters are {listed}" if names else "this takes no parameters")


def span_ns() -> tuple[int, int]:
    """The first and the last time. The parameter `end` is left out."""
    return time_ns("start", ALL_TIME_NS[0]), time_ns("end", ALL_TIME_NS[1]) - 1


def limit() -> int:
    return whole_number("limit", 1, _MAX_LIMIT, _USUAL_LIMIT)


def time_ns(name: str, default_ns: int | None = None) -> int:
    text = request.args.get(name)
    if text is None:
        return abort(400, f"give the parameter {name}") if default_ns is None else default_ns
    try:
        return parse_time(f"{text}T00:00:00" if len(text) == len("2024-03-01") else text)
    except StationError as error:
        abort(400, f"{name}: {error}")


def whole_number(name: str, low: int, high: int, default: int) -> int:
    text = request.args.get(name, str(default))
    if not (text.isdecimal() and len(text) < 12 and low <= int(text) <= high):
        abort(400, f"{name} must be a whole number from {low} to {high}")
    return int(text)


def number(name: str, low: float, high: float) -> float | None:
    return needed_number(name, low, high) if name in request.args else None


def needed_number(name: str, low: float, high: float) -> float:
    try:
        value = float(request.args.get(name, ""))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        abort(400, f"{name} must be a number from {low:g} to {high:g}")
    return value


def choice(name: str, choices: Collection[str]) -> str | None:
    text = request.args.get(name)
    if text is not None and text not in choices:
        abort(400, f"{name} must be one of {', '.join(choices)}")
    return text
