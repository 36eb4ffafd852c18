"""What the owner asks for: the flags, over those of the last install."""

from __future__ import annotations

import argparse
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roles import InstallError

from cli.station_options import add_station_arguments

_SAVED = "request.json"
_NAME_BY_FILE_KEY = {
    "password_file": "password",
    "ca_file": "ca.crt",
    "cert_file": "client.crt",
    "key_file": "client.key",
}
_MAX_FILE_BYTES = 100_000_000
_VARIABLES = (
    "shakepick_apt_archive",
    "shakepick_settle_s",
    "shakepick_start_timeout_s",
    "station_cpu_quota",
    "station_doctor_timeout_s",
    "station_memory_max",
    "station_min_free_mb",
    "station_watchdog_s",
)


@dataclass
class Request:
    settings: dict[str, Any] = field(default_factory=dict)  # the keys of the station's config
    variables: dict[str, str] = field(default_factory=dict)  # the roles' variables that are changed
    files: dict[str, bytes] = field(default_factory=dict)  # by their names in the release

    def release_files(self) -> dict[str, bytes]:
        """The config, its files, and all that the next install starts from."""
        lines = ["# Written by install.sh. To change a setting, run it again with that flag."]
        lines += [
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in sorted(self.settings.items())
        ]
        saved = {"settings": self.settings, "variables": self.variables, "files": sorted(self.files)}
        texts = {"station.toml": "\n".join(lines), _SAVED: json.dumps(saved, sort_keys=True)}
        return {**self.files, **{name: f"{text}\n".encode() for name, text in texts.items()}}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="install.sh",
        description="Install a station on this machine as a service. Run it again to upgrade, or to change a "
        "setting: the others are kept.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--fresh", action="store_true", help="forget the settings of the last install")
    add("--no-broker-check", action="store_true", help="install even if the broker cannot be reached now")
    add("--no-start", action="store_true", help="install and check, but leave systemd alone")
    add("--uninstall", action="store_true", help="remove the service and the program; the spool stays")
    add(
        "-e",
        dest="variables",
        type=_variable,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"set one of {', '.join(_VARIABLES)}",
    )
    own_flags = set(vars(parser.parse_args([])))
    add_station_arguments(parser)
    args = parser.parse_args()
    if args.config or args.state_dir:
        parser.error("the service has its own config and state folder: give each setting as a flag")
    args.settings = {
        key: value for key, value in vars(args).items() if key not in own_flags and value is not None
    }
    return args


def _variable(text: str) -> tuple[str, str]:
    name, has_value, value = text.partition("=")
    if name not in _VARIABLES or not has_value:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, with one of {', '.join(_VARIABLES)}")
    if name.endswith(("_s", "_mb")) and not value.isdecimal():
        raise argparse.ArgumentTypeError(f"{name} must be a whole number")
    return name, value


def read_request(args: argparse.Namespace, current_release: Path) -> Request:
    request = Request() if args.fresh else _last_request(current_release)
    request.variables.update(args.variables)
    for key, value in args.settings.items():
        if key in _NAME_BY_FILE_KEY:
            request.files[_NAME_BY_FILE_KEY[key]] = _read(value)
            value = _NAME_BY_FILE_KEY[key]
        elif key == "model" and value.endswith(".tflite"):
            request.files["model.tflite"] = _read(Path(value))
            request.files["model.json"] = _read(Path(value).with_suffix(".json"))
            value = "model.tflite"
        request.settings[key] = value
    if "broker" not in request.settings:
        raise InstallError("say where the picks go, like --broker mqtt://hub.example.org")
    return request


def _last_request(release: Path) -> Request:
    if not release.exists():
        return Request()
    if not (release / _SAVED).exists():
        raise InstallError("Ansible installed this station: run site.yml, or give --fresh and every setting")
    saved = json.loads((release / _SAVED).read_text())
    return Request(
        saved["settings"], saved["variables"], {name: _read(release / name) for name in saved["files"]}
    )


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InstallError(f"cannot read {path} ({error.strerror}): check its path") from error
    if len(content) > _MAX_FILE_BYTES:
        raise InstallError(f"{path} has over {_MAX_FILE_BYTES:,} bytes: check its path")
    return content
