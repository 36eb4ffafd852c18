"""The station's settings: a TOML file, overridden by flags. docs/station.md is the reference."""

from __future__ import annotations

import difflib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping

from ..firmware_bridge import shake
from ..firmware_bridge.errors import SourceError
from ..firmware_bridge.sources import create_source, is_recording
from ..models.loader import DEFAULT_MODEL, shipped_names
from .broker import Broker
from .errors import StationError
from .messages import split_station_id
from .toml_files import read_toml

DEFAULT_SOURCE = "udp://0.0.0.0:8888"
DEFAULT_WAVEFORM_MB_PER_DAY = 20.0
TYPE_BY_KEY: dict[str, type] = {
    "station": str,
    "source": str,
    "broker": str,
    "username": str,
    "password_file": str,
    "ca_file": str,
    "cert_file": str,
    "key_file": str,
    "state_dir": str,
    "model": str,
    "channels": list,
    "p_threshold": float,
    "s_threshold": float,
    "spool_max_picks": int,
    "status_interval_s": float,
    "waveform_mb_per_day": float,
}

_BROKER_FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file")
_CHANNEL = re.compile(r"([A-Z0-9-]{0,8}\.)?[A-Z0-9]{1,4}")  # the location is optional, and may be empty


@dataclass(frozen=True)
class Config:
    network: str
    station: str
    source: str
    broker: Broker
    state_dir: Path
    model: str
    channels: tuple[str, ...] | None
    thresholds: dict[str, float]  # by phase, where they replace the card's
    spool_max_picks: int
    status_interval_s: float
    waveform_mb_per_day: float = DEFAULT_WAVEFORM_MB_PER_DAY

    @property
    def station_id(self) -> str:
        return f"{self.network}.{self.station}"


def load_config(path: Path | None, overrides: Mapping[str, Any]) -> Config:
    """Check every setting, without opening any device or connection. An override of None is not set."""
    values: dict[str, Any] = {}
    if path is not None:
        values = _with_paths_from(path.parent, read_toml(path, TYPE_BY_KEY, joined_keys=["broker"]))
    values.update({key: value for key, value in overrides.items() if value is not None})
    for key, value in values.items():
        if isinstance(value, str) and (not value.strip() or "\0" in value):
            raise StationError(f"{key} is empty or not plain text: give it a value, or leave it out")
    source = values.get("source", DEFAULT_SOURCE).strip()
    try:
        create_source(source, "", "", lambda kind, text: None)
        network, station = split_station_id(values.get("station", "").strip() or _find_station(source))
    except SourceError as error:
        raise StationError(f"source: {error}") from error
    thresholds = {phase: _number(values, f"{phase.lower()}_threshold", 0.001, 1) for phase in "PS"}
    waveform_mb = _number(values, "waveform_mb_per_day", 0, 10_000)
    return Config(
        network=network,
        station=station,
        source=source,
        broker=_broker(values, f"{network}.{station}"),
        state_dir=Path(values.get("state_dir") or _default_state_dir(f"{network}.{station}")),
        model=_model(values.get("model", DEFAULT_MODEL)),
        channels=_channels(values["channels"]) if "channels" in values else None,
        thresholds={phase: value for phase, value in thresholds.items() if value is not None},
        spool_max_picks=int(_number(values, "spool_max_picks", 1, 1_000_000) or 100_000),
        status_interval_s=_number(values, "status_interval_s", 1, 3600) or 60.0,
        waveform_mb_per_day=DEFAULT_WAVEFORM_MB_PER_DAY if waveform_mb is None else waveform_mb,
    )


def _with_paths_from(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    """A file's relative paths start at its own folder, whatever the working directory."""
    keys = ["state_dir", *_BROKER_FILE_KEYS]
    keys += ["source"] if is_recording(values.get("source", "")) else []
    keys += ["model"] if _is_model_path(values.get("model", "")) else []
    paths = {key: values[key] for key in keys if values.get(key, "").strip()}
    # Unlike Path's, this expanduser leaves the name of an unknown user alone.
    return {**values, **{key: str(folder / os.path.expanduser(text)) for key, text in paths.items()}}  # noqa: PTH111


def _find_station(source: str) -> str:
    if is_recording(source):
        from ..firmware_bridge.recorded_source import only_station

        found = only_station(source)
    else:
        found = shake.station_id()
    if found is None:
        raise StationError(
            'no station is set: give --station AM.R1234, or station = "AM.R1234" in the config'
        )
    return found


def _broker(values: Mapping[str, Any], station_id: str) -> Broker:
    if "broker" not in values:
        raise StationError(
            'no broker is set: give --broker mqtt://HOST, or broker = "mqtt://HOST" in the config'
        )
    files = {key: Path(values[key]) for key in _BROKER_FILE_KEYS if key in values}
    names_user = "@" in values["broker"]
    username = values.get("username") or (station_id if "password_file" in files and not names_user else None)
    return Broker.from_url(values["broker"], username=username, **files)


def _default_state_dir(station_id: str) -> Path:
    from_systemd = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    if from_systemd:
        return Path(from_systemd)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "shakepick", station_id)


def _is_model_path(model: str) -> bool:
    return model.endswith(".tflite") or "/" in model


def _model(model: str) -> str:
    names = shipped_names()
    if model.lower() in names or _is_model_path(model):
        return model
    close = difflib.get_close_matches(model[:40].lower(), names, n=1)
    hint = f"did you mean {close[0]}?" if close else f"use {', '.join(names)} or the path of a .tflite file"
    raise StationError(f"there is no model {model[:40]!r}: {hint}")


def _channels(channels: list[str]) -> tuple[str, ...]:
    codes = tuple(channel.strip().upper() for channel in channels)
    is_valid = all(_CHANNEL.fullmatch(code) for code in codes)
    if not is_valid or len(codes) not in (1, 3) or len(set(codes)) != len(codes):
        raise StationError(
            "channels must be one vertical, like EHZ or with its location 10.EHZ, "
            "or three components, like EHZ, EHN, EHE"
        )
    return codes


def _number(values: Mapping[str, Any], key: str, low: float, high: float) -> float | None:
    if key in values and not low <= values[key] <= high:
        raise StationError(f"{key} must be from {low:,} to {high:,}")
    return values.get(key)
