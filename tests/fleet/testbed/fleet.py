"""A hub and two stations on one switch, managed over SSH.

hub      Debian 12: broker, locator, and a station too
shake    Debian 12 with Python 3.7 and a Shake's settings; reached through sudo; no index for pip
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

from support.shared import CHECKOUT

from .cache import cached_folder, require, run
from .controller import Controller, ansible_tools
from .debian import debian_root
from .host import Host, cgroup2_root
from .lan import Lan

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

EPICENTRE = (38.3, 22.0)  # each station is 5 km from here
STATIONS = {
    "shake": {"station_id": "AM.R1A2B", "station_latitude": 38.345, "station_longitude": 22.0},
    "pi": {"station_id": "XX.PI", "station_latitude": 38.2775, "station_longitude": 22.0496},
    "hub": {"station_id": "XX.HUB", "station_latitude": 38.2775, "station_longitude": 21.9504},
}
PYTHON_37 = next(Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/3.7.*"), None)

_TOOLS = ("mmdebstrap", "systemd-nspawn", "ip", "ssh", "ssh-keygen", "unshare", "nsenter", "setpriv")
_RELEASES = {"hub": "bookworm", "shake": "bookworm", "pi": "bullseye"}
_PIP_CONF = "[global]\nno-index = true\nfind-links = /srv/station-wheels /srv/central-wheels\n"


def _central_wheels():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["central"]
    pip = (sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--python-version=3.11", "--dest")
    return cached_folder("central-wheels", requirements, lambda folder: run(*pip, folder, *requirements))


class Fleet:
    def __init__(self, folder):
        require(sys.platform == "linux" and os.geteuid() == 0, "root on Linux, to boot hosts")
        for tool in _TOOLS:
            require(shutil.which(tool), f"{tool} (see docs/fleet.md)")
        require(cgroup2_root(), "a cgroup2 file system")
        self.hosts = {}
        self.reader_password = secrets.token_hex(8)
        self._sudo_password = secrets.token_hex(8)
        self.folder = folder
        self._station_wheels = folder / "wheels"
        self._cleanup = contextlib.ExitStack()

    def open(self):
        with ThreadPoolExecutor() as pool:
            roots = {release: pool.submit(debian_root, release) for release in set(_RELEASES.values())}
            central_wheels = pool.submit(_central_wheels)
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
        for name, release in _RELEASES.items():
            self._add_host(name, roots[release].result(), self._old_python() if name == "shake" else index)
        for host in self.hosts.values():
            host.wait_for_boot()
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

    def _old_python(self):
        return [(PYTHON_37, "/opt/python3.7")] if PYTHON_37 else []

    def _make_shake(self, host):
        host.shell(
            f"""
            useradd --create-home --groups sudo myshake
            echo myshake:{self._sudo_password} | chpasswd
            cp -r /root/.ssh /home/myshake && chown -R myshake /home/myshake
            mkdir -p /opt/settings/sys /opt/settings/user
            echo R1A2B >/opt/settings/sys/STN.txt && echo {host.address} >/opt/settings/sys/ip.txt
            echo '{{"UDP-destinations": []}}' >/opt/settings/user/UDP-data-streams.conf
            echo /opt/python3.7/lib >/etc/ld.so.conf.d/python3.7.conf && ldconfig
            """
        )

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
            name: {**variables, "ansible_host": self.hosts[name].address}
            for name, variables in STATIONS.items()
        }
        stations["shake"].update(
            ansible_user="myshake",
            ansible_become_password="{{ vault_sudo_password }}",
            station_wheel_folder=str(self._station_wheels),
            station_elevation_m=120,
        )
        if PYTHON_37:
            python = "/opt/python3.7/bin/python3.7"
            stations["shake"].update(ansible_python_interpreter=python, shakepick_python=python)
        shared = {
            "shakepick_secret": "{{ vault_shakepick_secret }}",
            "shakepick_broker_address": "hub.test",
            "shakepick_cache": str(self.folder / "cache"),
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
            f"vault_sudo_password: '{self._sudo_password}'\n"
        )
        self.controller.tool("ansible-vault", "encrypt", vault)

    def fill_wheel_folder(self):
        """For every station, as the folder also stands in for the index of those that have one."""
        self.controller.play("wheels.yml", "-e", f"station_wheel_folder={self._station_wheels}")
