"""What makes a host like a stock Shake: Python 3.7, its settings, and apt sources that answer 404."""

import os
from pathlib import Path

from .host import wait_for

PYTHON_37 = next(Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/3.7.*"), None)
PYTHON = "/opt/python3.7/bin/python3.7" if PYTHON_37 else "/usr/bin/python3"
SHARED_FOLDERS = [(PYTHON_37, "/opt/python3.7")] if PYTHON_37 else []
# Lists all that an install must leave as it is.
OWN_FILES = (
    "find /opt/settings /etc/apt /var/lib/apt/lists -printf '%p %m %u %T@\\n' -type f -exec cksum {} +"
)

_PORT = 8000


def archive(port=_PORT, folder="packages"):
    """Where the packages have moved to, on a server of the host's /srv."""
    return f"deb [trusted=yes] http://127.0.0.1:{port}/{folder} ./"


def stock_script(address, port=_PORT):
    return f"""
        mkdir -p /opt/settings/sys /opt/settings/user
        echo R1A2B >/opt/settings/sys/STN.txt && echo {address} >/opt/settings/sys/ip.txt
        echo '{{"UDP-destinations": []}}' >/opt/settings/user/UDP-data-streams.conf
        echo 'deb http://127.0.0.1:{port}/raspbian buster main' >/etc/apt/sources.list
    """


def dress_up(host):
    host.shell(stock_script(host.address))
    host.shell("echo /opt/python3.7/lib >/etc/ld.so.conf.d/python3.7.conf && ldconfig")
    host.shell(f"systemd-run python3 -m http.server --bind 127.0.0.1 --directory /srv {_PORT}")
    wait_for(lambda: host.succeeds(f"grep -q ':{_PORT:04X} ' /proc/net/tcp"), "the package server")
