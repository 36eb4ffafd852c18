"""The station role's judgement of platforms that cannot be booted here, from made-up answers of its probe."""

import json

import pytest

SHAKE = {
    "architecture": "armhf",
    "machine": "armv7l",
    "python": "3.7",
    "glibc": "2.28",
    "systemd": 241,
    "free_mb": 3000,
    "packages": ["libatlas3-base", "libgfortran5", "python3-numpy"],
}
BULLSEYE, BOOKWORM = {"python": "3.9", "glibc": "2.31"}, {"python": "3.11", "glibc": "2.36"}
TRIXIE, ARM64 = {"python": "3.13", "glibc": "2.41"}, {"architecture": "arm64", "machine": "aarch64"}
CHOICES = {
    "buster-32": ({}, "tflite-runtime==2.11.0 numpy==1.21.4"),
    "buster-64": (ARM64, "tflite-runtime==2.11.0 numpy==1.21.6"),
    "bullseye-32": (BULLSEYE, "tflite-runtime==2.13.0 numpy==1.21.4"),
    "bullseye-64": (BULLSEYE | ARM64, "tflite-runtime==2.13.0 numpy==1.26.4"),
    "bookworm-32-on-a-64-bit-kernel": (
        BOOKWORM | {"machine": "aarch64"},
        "tflite-runtime==2.14.0 python3-numpy",
    ),
    "bookworm-64": (BOOKWORM | ARM64, "tflite-runtime==2.14.0 numpy==1.26.4"),
    "trixie-64": (TRIXIE | ARM64, "ai-edge-litert"),
    "offline": ({}, "tflite-runtime==2.11.0"),
}
REFUSALS = {
    "pi-zero": ({"machine": "armv6l"}, "No TFLite runtime runs on ARMv6"),
    "stretch": ({"python": "3.5", "glibc": "2.24"}, "no TFLite wheel for Python 3.5 on armhf"),
    "trixie-32": (TRIXIE, "no TFLite wheel for Python 3.13 on armhf"),
    "new-python-on-buster": ({"python": "3.11"}, "need glibc 2.34, not 2.28"),
    "no-python": ({"python": ""}, "There is no /usr/bin/python3"),
    "not-debian": ({"architecture": ""}, "This is not Debian"),
    "no-systemd": ({"systemd": 0}, "needs a running systemd"),
    "full-card": ({"free_mb": 120}, "Only 120 MB are free"),
    "wrong-wheels": (ARM64, "no wheel of tflite-runtime==2.11.0, numpy==1.21.6 for Python 3.7 on arm64"),
    "no-model": ({}, "The controller has no"),
}
SHAKE_WHEELS = """
    tflite_runtime-2.11.0-cp37-cp37m-manylinux2014_armv7l numpy-1.21.4-cp37-cp37m-linux_armv7l
    numpy-1.21.6-cp39-cp39-manylinux2014_aarch64 paho_mqtt-2.1.0-py3-none-any pyserial-3.5-py2.py3-none-any
    tomli-2.0.1-py3-none-any typing_extensions-4.7.1-py3-none-any not_a_wheel
"""
PLAYBOOK = """
- hosts: all
  gather_facts: false
  tasks:
    - import_role: {name: station, tasks_from: preflight}
    - debug:
        msg: chose {{ (station_platform.wheels + station_platform.packages) | join(' ') }}
"""


@pytest.fixture(scope="module")
def verdicts(controller):
    """Each host's last word."""
    wheels = controller.folder / "wheels"
    wheels.mkdir()
    for name in SHAKE_WHEELS.split():
        (wheels / f"{name}.whl").touch()
    hosts = {name: {"shakepick_host": SHAKE | host} for name, (host, _) in (CHOICES | REFUSALS).items()}
    for name in ("offline", "wrong-wheels"):
        hosts[name]["station_wheel_folder"] = str(wheels)
    hosts["no-model"]["station_model"] = str(wheels / "absent.tflite")
    inventory = {"all": {"hosts": hosts, "vars": {"ansible_connection": "local"}}}
    (controller.inventory / "hosts.json").write_text(json.dumps(inventory))
    (controller.checkout / "ansible/preflight.yml").write_text(PLAYBOOK)
    output = controller.play("preflight.yml", check=False).output
    return {name: " ".join(output.rpartition(f": [{name}]")[2].split(": [")[0].split()) for name in hosts}


@pytest.mark.parametrize("name", CHOICES)
def test_a_platform_gets_its_runtime_and_numpy(verdicts, name):
    assert f"chose {CHOICES[name][1]}" in verdicts[name]


@pytest.mark.parametrize("name", REFUSALS)
def test_what_cannot_work_is_refused_with_the_reason(verdicts, name):
    assert "FAILED" in verdicts[name]
    assert REFUSALS[name][1] in verdicts[name]
