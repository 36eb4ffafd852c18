"""Runs the checks in order, and goes on after a failure."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Collection, Iterator, Mapping, NamedTuple

from ...firmware_bridge.errors import SourceError
from ...models.errors import ModelError
from ..config import load_config
from ..errors import StationError
from .checks import check_broker, check_clock, check_runtime, check_spool
from .data_flow import check_data

_CHECKS = {
    "runtime": check_runtime,
    "spool": check_spool,
    "data": check_data,
    "clock": check_clock,
    "broker": check_broker,
}


class Result(NamedTuple):
    check: str
    result: str  # "ok", "warning" or "failed"
    detail: str


def examine(
    path: Path | None, overrides: Mapping[str, Any], names: Collection[str], timeout_s: float
) -> Iterator[Result]:
    """The config is always checked, as the other checks need it."""
    try:
        config = load_config(path, overrides)
    except StationError as error:
        yield Result("config", "failed", str(error))
        return
    yield Result("config", "ok", f"{config.station_id} from {config.source} to {config.broker}")
    for name, check in _CHECKS.items():
        if name not in names:
            continue
        try:
            finding = check(config, timeout_s)
        except (StationError, SourceError, ModelError, OSError) as error:
            yield Result(name, "failed", str(error))
        else:
            yield Result(name, "warning" if finding.is_warning else "ok", finding.text)
