"""The commands on a system that lacks the modules of POSIX. This stands in for Windows."""

import subprocess
import sys

import pytest
from paho.mqtt import publish

from shakepick.cli.main import POSIX_MODULES, main
from shakepick.edge.messages import encode, pick_to_dict
from support.picking import earthquake
from support.recordings import stream, write
from support.spooling import picks
from support.station import patched_shakepick

WITHOUT_POSIX = patched_shakepick(
    f"import socket, sys\nsys.modules.update(dict.fromkeys({POSIX_MODULES}))\ndel socket.AF_UNIX"
)


def test_scan_works(tmp_path):
    path = write(stream(earthquake()), tmp_path / "quake")
    result = subprocess.run([*WITHOUT_POSIX, "scan", str(path)], capture_output=True, text=True, check=True)
    assert " P " in result.stdout


def test_listen_works(mosquitto):
    payload = encode(pick_to_dict(*picks(0)))
    publish.single("shakepick/v1/XX.TEST/pick", payload, 1, True, "127.0.0.1", mosquitto.port)
    command = [*WITHOUT_POSIX, "listen", f"--broker={mosquitto.url}", "--format=jsonl"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as listener:
        try:
            assert '"TEST"' in listener.stdout.readline()
        finally:
            listener.kill()


def test_a_missing_module_is_explained():
    result = subprocess.run([*WITHOUT_POSIX, "run"], capture_output=True, text=True, check=False)
    assert (result.returncode, "needs Linux" in result.stderr) == (1, True)


@pytest.mark.parametrize("command", ["run", "doctor", "central", "demo"])
def test_windows_is_told_before_anything_is_loaded(command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main([command]) == 1
    assert "needs Linux" in capsys.readouterr().err
