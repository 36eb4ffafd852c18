"""Reads the alerts file. Its errors quote no value, since any might be a misplaced token."""

from __future__ import annotations

import difflib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...edge.errors import StationError
from ...edge.text_files import read_text
from ..errors import CentralError
from .recipient import Recipient
from .rule import Rule, Subscription

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_URLS = 50
_MAX_BYTES = 100_000
_HEADERS = ("alert", "alerts")
_RANGES = {"min_magnitude": (-3.0, 10.0), "trouble_minutes": (0.0, 43_200.0)}
_SWITCHES = ("allow_caveats", "events", "station_trouble")
_KEYS = ("url", "name", *_RANGES, *_SWITCHES)
_OTHER_SPELLINGS = {"urls": "url", "caveats": "allow_caveats", "minimum_magnitude": "min_magnitude"}
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_EXAMPLE = 'write [[alert]], and below it url = "ntfys://HOST/TOPIC"'


def read_alerts(path: Path) -> list[Subscription]:
    recipients: dict[str, Recipient] = {}
    rules: dict[str, list[Rule]] = {}
    for number, table in enumerate(_tables(path), 1):
        try:
            settings = {key: _checked(key, value) for key, value in table.items()}
            urls, name = settings.pop("url", []), settings.pop("name", "") or f"alert {number}"
            rule = _rule(settings)
            if not urls:
                raise ValueError('it has no url: add one, like url = "ntfys://HOST/TOPIC"')
            for index, url in enumerate(urls, 1):
                if url not in recipients:
                    recipients[url] = _recipient(url, f"{name}, url {index}" if urls[1:] else name)
                rules.setdefault(url, []).append(rule)
                if len(recipients) > MAX_URLS:
                    raise ValueError(f"the limit is {MAX_URLS} URLs: send to a group or a mailing list")
        except ValueError as error:
            raise CentralError(f"{path}, alert {number}: {error}") from None
    if not recipients:
        raise CentralError(f"{path} has no alert: {_EXAMPLE}")
    return [Subscription(recipients[url], tuple(rules[url])) for url in recipients]


def _tables(path: Path) -> Iterator[dict[str, Any]]:
    """Each alert's keys, over those that stand above the first header."""
    top = _folded(path, _parse(path))
    groups = [top.pop(header) for header in _HEADERS if header in top]
    tables = [table for group in groups for table in (group if isinstance(group, list) else [group])]
    if not all(isinstance(table, dict) for table in tables) or any(map(_is_section, top.values())):
        raise CentralError(f"{path}: each alert needs the header [[alert]]: {_EXAMPLE}")
    if tables and "url" in top:
        raise CentralError(f"{path} has a url above the first [[alert]]: give it a header of its own")
    for table in tables or ([{}] if top else []):
        yield top | _folded(path, table)


def _parse(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, _MAX_BYTES).replace("\xa0", " "))  # as pasted from a web page
    except StationError as error:
        raise CentralError(str(error)) from None
    except (ValueError, RecursionError) as error:
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        raise CentralError(
            f"{line[1] if line else 'the end'} of {path} is not valid TOML: begin each alert with [[alert]], "
            'and write each key once, as key = value, with text in plain "quotes", numbers like 2.5, and '
            "true or false in lower case"
        ) from None


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(v, dict) for v in value))


def _folded(path: Path, table: dict[str, Any]) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for spelling, value in table.items():
        key = re.sub(r"[- ]", "_", spelling.strip().lower())
        key = _OTHER_SPELLINGS.get(key, key)
        if key in folded:
            raise CentralError(f"{path} spells one key or header in two ways: write them all in lower case")
        folded[key] = value
    return folded


def _checked(key: str, value: Any) -> Any:
    if key == "url":
        urls = value if isinstance(value, list) else [value]
        if not all(isinstance(url, str) for url in urls):
            raise ValueError("url must be text in quotes, or a list of such texts")
        return [url.strip() for url in urls]
    if key == "name":
        if type(value) not in (str, int) or "://" in str(value):
            raise ValueError("name must be text in quotes, and no URL, since the log shows it")
        return "".join(letter for letter in " ".join(str(value).split()) if letter.isprintable())[:60]
    if key in _SWITCHES:
        if str(value).strip().lower() not in _TRUTH:
            raise ValueError(f"{key} must be true or false")
        return _TRUTH[str(value).strip().lower()]
    if key in _RANGES:
        low, high = _RANGES[key]
        if not re.fullmatch(r"[+-]?\d{1,9}(\.\d+)?", str(value).strip()) or not low <= float(value) <= high:
            raise ValueError(f"{key} must be a number from {low:g} to {high:g}, like 2.5")
        return float(value)
    close = difflib.get_close_matches(key[:40], _KEYS, n=1)
    shown = f" {key!r}" if re.fullmatch(r"[a-z_]{1,20}", key) else ""
    hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(_KEYS)}"
    raise ValueError(f"unknown key{shown} ({hint})")


def _rule(settings: dict[str, Any]) -> Rule:
    rule = Rule(**{"station_trouble": "trouble_minutes" in settings} | settings)
    if not (rule.events or rule.station_trouble):
        raise ValueError("it asks for nothing: set events or station_trouble to true, or remove it")
    return rule


def _recipient(url: str, name: str) -> Recipient:
    try:
        return Recipient(url, name)
    except ValueError:
        raise ValueError(
            "Apprise cannot use its url: compare it with the form that Apprise's manual gives for the "
            "service, like ntfys://HOST/TOPIC or tgram://BOT_TOKEN/CHAT_ID"
        ) from None
