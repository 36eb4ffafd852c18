"""Installs and removes a station in the playbook's layout, with the same checks and the same trial."""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from environment import make_environment
from request import read_request
from roles import SCRIPTS, InstallError, expand, plugin, read_variables, render, run

_SCRIPTS = ("check", "doctor")


class Installation:
    def __init__(self) -> None:
        self._variables = {**read_variables(), "shakepick_service": "station"}
        self._name = self._variable("shakepick_name")
        self._home = Path(self._variable("shakepick_home"))
        self._state_dir = self._variable("shakepick_state_dir")

    def install(self, args: argparse.Namespace) -> None:
        request = read_request(args, self._home / "current")
        request.settings["state_dir"] = self._state_dir
        is_serial = request.settings.get("source", "").strip().lower().startswith("serial:")
        self._variables.update(
            request.variables,
            station_id=request.settings.get("station", "of this machine"),
            station_private_devices="no" if is_serial else "yes",
            station_check_names="runtime,spool" if args.no_broker_check else "runtime,spool,broker",
        )
        host, platform = self._preflight(needs_systemd=not args.no_start)
        print("Installing the libraries. On a Pi this takes some minutes.", flush=True)
        environment = make_environment(self._home, host, platform, self._variables)
        self._add_user(is_serial)
        release = self._write_release(environment, request.release_files())
        if args.no_start:
            run(release / "check", "before", failure="a check failed (see above)")
            print(
                f"Installed, and not started. Start it with: {self._home}/release-tool switch {release.name}"
            )
            return
        self._switch(release)
        print(f"The station is running, and starts at boot. Check it with: sudo {self._home}/current/doctor")

    def uninstall(self) -> None:
        unit = Path(f"/etc/systemd/system/{self._name}.service")
        if unit.exists():
            run(
                "systemctl",
                "disable",
                "--quiet",
                "--now",
                self._name,
                failure="the service cannot be stopped",
            )
            unit.unlink()
            run("systemctl", "daemon-reload", failure="systemd does not answer")
        if self._home.exists():
            shutil.rmtree(self._home)
            if not any(self._home.parent.iterdir()):
                self._home.parent.rmdir()
        print(f"The station is removed. {self._state_dir} and the user {self._name} are kept.")

    def _variable(self, name: str) -> str:
        return expand(self._variables[name], self._variables)

    def _preflight(self, needs_systemd: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        probe = ("sh", SCRIPTS / "probe.sh", sys.executable)
        host = json.loads(run(*probe, failure="this system cannot be examined", capture=True))
        platforms = plugin("station", "station_platforms")
        refusal = platforms["refusal"](host, sys.executable, needs_systemd)
        if refusal:
            raise InstallError(refusal)
        needed_mb = int(self._variable("station_min_free_mb"))
        if host["free_mb"] < needed_mb:
            raise InstallError(
                f"only {host['free_mb']} MB are free, and {needed_mb} MB are needed: free some space"
            )
        return host, platforms["platform"](host)

    def _add_user(self, is_serial: bool) -> None:
        failure = f"cannot set up the user {self._name} (see above)"
        if subprocess.run(["getent", "passwd", self._name], stdout=subprocess.DEVNULL).returncode:
            options = ("--system", "--user-group", "--home-dir", self._state_dir, "--shell=/usr/sbin/nologin")
            run("useradd", *options, self._name, failure=failure)
        run("usermod", "--groups", "dialout" if is_serial else "", self._name, failure=failure)
        run("install", "-d", "-m750", "-o", self._name, "-g", self._name, self._state_dir, failure=failure)

    def _write_release(self, environment: Path, files: dict[str, bytes]) -> Path:
        texts = {name: render(f"{name}.sh.j2", self._variables) for name in _SCRIPTS}
        texts[f"{self._name}.service"] = render("station.service.j2", self._variables)
        fingerprint = plugin("shakepick", "shakepick_secrets")["fingerprint"]([environment, texts, files])
        release = self._home / "releases" / f"{environment.name.rpartition('-')[0]}-{fingerprint}"
        release.mkdir(parents=True, exist_ok=True)
        if not (release / "venv").is_symlink():
            (release / "venv").symlink_to(environment)
        for name, text in texts.items():
            files[name] = text.replace("@RELEASE@", str(release)).replace("@VENV@", str(environment)).encode()
        for name, content in files.items():
            draft = release / f".{name}.new"
            draft.touch(0o750 if name in _SCRIPTS else 0o640)
            shutil.chown(draft, group=self._name)
            draft.write_bytes(content)
            draft.replace(release / name)
        return release

    def _switch(self, release: Path) -> None:
        tool = self._home / "release-tool"
        if subprocess.run([tool, "is-live", release.name], stderr=subprocess.DEVNULL).returncode:
            print("Checking the station, and starting it on trial.", flush=True)
            run(
                *(tool, "switch", release.name, self._variable("shakepick_settle_s")),
                failure="mend what failed above, and run this again with the same flags. "
                "If only the broker is down for now, add --no-broker-check",
            )
