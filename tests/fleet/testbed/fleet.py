"""A hub and two stations on one switch, managed over SSH.

hub      Debian 12: broker, locator, and a station too
shake    Debian 12 as a stock Shake (see shake.py); reached through sudo; no index for pip
pi       Debian 11; installs through its own pip configuration
"""

import contextlib
import json
import os
import secrets
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import obspy

from . import shake, wheels
from .cache import require, run
from .controller import Controller, ansible_tools
from .debian import debian_root
from .host import Host, cgroup2_root
from .lan import Lan

EPICENTRE = (38.3, 22.0)  # each station is 5 km from here
STATIONS = {
    "shake": {"station_id": "AM.R1A2B", "station_latitude": 38.345, "station_longitude": 22.0},
    "pi": {"station_id": "XX.PI", "station_latitude": 38.2775, "station_longitude": 22.0496},
    "hub": {"station_id": "XX.HUB", "station_latitude": 38.2775, "station_longitude": 21.9504},
}
ALERT_PORT = 9099  # on the hub's own loopback

_TOOLS = ("mmdebstrap", "systemd-nspawn", "ip", "ssh", "ssh-keygen", "unshare", "nsenter", "setpriv")
_RELEASES = {"hub": "bookworm", "shake": "bookworm", "pi": "bullseye"}
_HUB_PYTHONS = {"bookworm": "3.11", "trixie": "3.13"}
_PIP_CONF = "[global]\nno-index = true\nfind-links = /srv/station-wheels /srv/central-wheels\n"


def require_bootable_hosts():
    require(sys.platform == "linux" and os.geteuid() == 0, "root on Linux, to boot hosts")
    for tool in _TOOLS:
        require(shutil.which(tool), f"{tool} (see docs/development.md)")
    require(cgroup2_root(), "a cgroup2 file system")


class Fleet:
    def __init__(self, folder, releases=_RELEASES):
        require_bootable_hosts()
        self._releases = releases
        self.hosts = {}
        self.reader_password = secrets.token_hex(8)
        self.review_password = f'{secrets.token_hex(8)} "é" $HOME %i'
        self.alert_token = secrets.token_hex(8)
        self._sudo_password = secrets.token_hex(8)
        self.folder = folder
        self._station_wheels = folder / "wheels"
        self._cleanup = contextlib.ExitStack()

    def open(self):
        with ThreadPoolExecutor() as pool:
            roots = {release: pool.submit(debian_root, release) for release in set(self._releases.values())}
            central_wheels = pool.submit(wheels.central_folder, _HUB_PYTHONS[self._releases["hub"]])
            ansible_tools()
        self.controller = Controller(self.folder)
        self.lan = self._cleanup.enter_context(contextlib.closing(Lan()))
        self.lan.open()
        self._station_wheels.mkdir()
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.folder / "key")
        index = [
            (self._station_wheels, "/srv/station-wheels"),
            (central_wheels.result(), "/srv/central-wheels"),
        ]
        for name, release in self._releases.items():
            self._add_host(name, roots[release].result(), shake.SHARED_FOLDERS if name == "shake" else index)
        for host in self.hosts.values():
            host.wait_for_boot()
        if "shake" in self.hosts:
            self._make_shake(self.hosts["shake"])
        self._connect_controller()
        self._write_inventory()

    def close(self):
        self._cleanup.close()

    def _add_host(self, name, root, shared_folders):
        host = Host(name, *self.lan.plug_in(name), root, self.folder / name, shared_folders)
        self.hosts[name] = host
        host.seed("/etc/hostname", name)
        host.seed("/etc/hosts", f"127.0.0.1 localhost {name}\n{self.hosts['hub'].address} hub.test\n")
        host.seed("/etc/resolv.conf", "")
        host.seed("/etc/apt/apt.conf.d/no-timers", 'APT::Periodic::Enable "0";\n')
        host.seed("/root/.ssh/authorized_keys", (self.folder / "key.pub").read_text())
        if name != "shake":
            host.seed("/etc/pip.conf", _PIP_CONF)
        self._cleanup.callback(host.power_off)
        host.power_on()

    def _make_shake(self, host):
        host.shell(
            f"""
            useradd --create-home --groups sudo myshake
            echo myshake:{self._sudo_password} | chpasswd
            cp -r /root/.ssh /home/myshake && chown -R myshake /home/myshake
            """
        )
        shake.dress_up(host)

    def _connect_controller(self):
        """Only Ansible's SSH enters the switch's namespace: pip on the controller needs the way out."""
        ssh = self.folder / "ssh"
        ssh.write_text(
            f"#!/bin/sh\nexec {' '.join(self.lan.enter)} ssh -F /dev/null -i {self.folder}/key "
            f'-o UserKnownHostsFile={self.folder}/known_hosts -o StrictHostKeyChecking=accept-new "$@"\n'
        )
        ssh.chmod(0o755)
        (self.folder / "vault-password").write_text(secrets.token_hex(8))
        self.controller.environment.update(
            ANSIBLE_SSH_EXECUTABLE=str(ssh),
            ANSIBLE_SSH_TRANSFER_METHOD="piped",
            ANSIBLE_SSH_CONTROL_PATH_DIR=f"/tmp/{self.lan.name}",  # a socket's path must be short
            ANSIBLE_VAULT_PASSWORD_FILE=str(self.folder / "vault-password"),
        )
        self._cleanup.callback(self._close_connections, Path("/tmp", self.lan.name))

    def _close_connections(self, sockets):
        for socket in sockets.glob("*"):
            run("ssh", "-F", "/dev/null", "-S", socket, "-O", "exit", "host", check=False)
        shutil.rmtree(sockets, ignore_errors=True)

    def _write_inventory(self):
        stations = {
            name: {**STATIONS[name], "ansible_host": host.address} for name, host in self.hosts.items()
        }
        stations.get("shake", {}).update(
            ansible_user="myshake",
            ansible_become_password="{{ vault_sudo_password }}",
            station_wheel_folder=str(self._station_wheels),
            station_elevation_m=120,
            station_extra_packages=["libatlas3-base"],  # as on 32-bit ARM
            ansible_python_interpreter=shake.PYTHON,
            shakepick_python=shake.PYTHON,
        )
        stations.get("pi", {}).update(station_sensor="RS3D", station_waveform_mb_per_day=5)
        stations["hub"].update(station_waveform_mb_per_day=5, station_settings={"waveform_mb_per_day": 0})
        responses = self.folder / "other network.xml"
        obspy.read_inventory().select(network="BW").write(responses, "STATIONXML")
        shared = {
            "central_response_files": [str(responses)],
            "central_waveform_disk_mb": 500,
            "central_ml_coefficients": [1.11, 0.00189, -2.09],
            "central_ml_vertical_correction": 0,
            "central_public_url": "https://hub.test/quakes",
            "central_operator_password": "{{ vault_review_password }}",
            "central_alerts": [
                {"name": "Zoë", "url": "{{ vault_alert_url }}", "allow_caveats": True, "trouble_minutes": 0}
            ],
            "shakepick_secret": "{{ vault_shakepick_secret }}",
            "shakepick_broker_address": "hub.test",
            "shakepick_cache": str(self.folder / "cache"),
            "shakepick_apt_archive": shake.archive(),
            "shakepick_settle_s": 1,
            "station_doctor_timeout_s": 5,
            "shakepick_start_timeout_s": 300,
            "broker_other_names": [self.hosts["hub"].address],
            "broker_readers": {"operator": "{{ vault_operator_password }}"},
        }
        hub = {"hosts": {"hub": None}}
        inventory = {"all": {"vars": shared}, "broker": hub, "central": hub, "stations": {"hosts": stations}}
        (self.controller.inventory / "hosts.json").write_text(json.dumps(inventory, indent=2))
        vault = self.controller.inventory / "group_vars/all/vault.yml"
        vault.parent.mkdir(parents=True)
        vault.write_text(
            f"vault_shakepick_secret: '{secrets.token_hex(32)}'\n"
            f"vault_operator_password: '{self.reader_password}'\n"
            f"vault_review_password: '{self.review_password}'\n"
            f"vault_alert_url: 'json://127.0.0.1:{ALERT_PORT}/{self.alert_token}'\n"
            f"vault_sudo_password: '{self._sudo_password}'\n"
        )
        self.controller.tool("ansible-vault", "encrypt", vault)

    def fill_wheel_folder(self):
        """For every station, as the folder also stands in for the index of those that have one."""
        self.controller.play("wheels.yml", "-e", f"station_wheel_folder={self._station_wheels}")
