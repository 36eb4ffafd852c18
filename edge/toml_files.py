"""Strict TOML: a misspelt key or a wrong type is an error, never a silent default."""

from __future__ import annotations

import difflib
import sys
from pathlib import Path
from typing import Any, Collection, Mapping

from .errors import StationError
from .text_files import read_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: 'a list of quoted texts, like ["A", "B"]',
}


def read_toml(
    path: Path, type_by_key: Mapping[str, type], *, joined_keys: Collection[str] = ()
) -> dict[str, Any]:
    """The top-level keys of a file. Types are str, int, float, bool and list (of str).

    A text among `joined_keys` may be written as a list, which is joined with commas.
    Errors never quote a value, which might be a secret.
    """
    try:
        values = tomllib.loads(read_text(path).replace("\xa0", " "))  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        raise StationError(
            f'{path} is not valid TOML ({error}): write one key = value a line, with text in plain "quotes"'
        ) from None
    for key in joined_keys:
        if _has_type(values.get(key), list):
            values[key] = ",".join(values[key])
    problems = [_problem(key, value, type_by_key) for key, value in values.items()]
    if any(problems):
        raise StationError(f"{path}: " + "; ".join([problem for problem in problems if problem][:10]))
    return values


def _problem(key: str, value: Any, type_by_key: Mapping[str, type]) -> str | None:
    if isinstance(value, dict):
        return f"the file has no sections: remove the {key[:40]!r} header and put every key at the top"
    if key not in type_by_key:
        close = difflib.get_close_matches(key[:40].lower(), list(type_by_key), n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(type_by_key)}"
        return f"unknown key {key[:40]!r} ({hint})"
    if not _has_type(value, type_by_key[key]):
        return f"{key} must be {_TYPE_NAMES[type_by_key[key]]}"
    return None


def _has_type(value: Any, expected: type) -> bool:
    if expected is list:
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    return type(value) is expected or (expected is float and type(value) is int)
