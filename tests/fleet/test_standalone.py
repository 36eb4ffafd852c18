"""install.sh on a booted host with Python 3.7, pip 18.1, no compiler and dead apt sources, in order."""

import contextlib
import json
import platform

import obspy
import pytest
from fleet.testbed import shake, wheels
from fleet.testbed.cache import run
from fleet.testbed.controller import Outcome, copy_checkout
from fleet.testbed.debian import debian_root
from fleet.testbed.fleet import require_bootable_hosts
from fleet.testbed.host import Host, wait_for
from fleet.testbed.lan import Lan
from fleet.testbed.traffic import (
    CURRENT,
    STATION,
    earthquake_file,
    replay_command,
    running_release,
    unit_property,
)

pytestmark = [pytest.mark.timeout(1800), pytest.mark.xdist_group("fleet")]

QUICK = "-e shakepick_settle_s=1 -e station_doctor_timeout_s=2"
LISTEN = (
    "from paho.mqtt import subscribe; "
    "print(subscribe.simple('shakepick/v1/+/pick', 1, client_id='witness', "
    "hostname='127.0.0.1', auth={'username': 'AM.R1A2B', 'password': 's3cret'}).payload.decode())"
)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    require_bootable_hosts()
    if not shake.PYTHON_37:
        pytest.skip("needs a Python 3.7 from pyenv")
    folder = tmp_path_factory.mktemp("standalone")
    copy_checkout(folder / "checkout")
    platforms = [f"{kind}_{platform.machine()}" for kind in ("manylinux2010", "manylinux2014")]
    index = wheels.wheel_folder("3.7", platforms, wheels.station_requirements("3.7", "amd64"))
    shared = [*shake.SHARED_FOLDERS, (index, "/srv/wheels"), (folder / "checkout", "/srv/shakepick")]
    with contextlib.ExitStack() as stack:
        lan = stack.enter_context(contextlib.closing(Lan()))
        lan.open()
        host = Host("shake", *lan.plug_in("shake"), debian_root("bookworm"), folder / "shake", shared)
        host.lan = lan
        host.seed("/etc/resolv.conf", "")
        host.seed("/etc/pip.conf", wheels.PIP_CONF)
        host.seed("/etc/apt/apt.conf.d/no-timers", 'APT::Periodic::Enable "0";\n')
        host.seed("/etc/mosquitto/conf.d/test.conf", "listener 1883 127.0.0.1\npassword_file /etc/users\n")
        stack.callback(host.power_off)
        host.power_on()
        host.wait_for_boot()
        shake.dress_up(host)
        host.shell(wheels.old_pip_script(shake.PYTHON))
        script = "/srv/shakepick/ansible/roles/shakepick/files/debian-packages.sh"
        host.shell(f"sh {script} install '{shake.archive()}' mosquitto")
        host.shell("mosquitto_passwd -b -c /etc/users AM.R1A2B s3cret && systemctl start mosquitto")
        host.own_files = host.shell(shake.OWN_FILES)
        yield host


def install(host, flags=""):
    done = run(*host.command(f"PYTHON={shake.PYTHON} /srv/shakepick/install.sh {flags} 2>&1"), check=False)
    print(done.stdout)  # pytest shows it if the test fails
    return Outcome(done.returncode, done.stdout)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "say where the picks go"),
        ("--broker mqtt://127.0.0.1 --password-file /none", "cannot read /none"),
        ("--broker mqtt://127.0.0.1 -e station_min_free_mb=999999999", "free some space"),
        ("--broker mqtt://127.0.0.1 -e settle=1", "shakepick_settle_s"),
    ],
)
def test_a_mistake_is_named_before_anything_changes(host, flags, message):
    outcome = install(host, flags)
    assert outcome.status and outcome.says(message)
    assert not host.succeeds("test -e /opt/shakepick")


def test_one_command_leaves_a_station_that_picks(host, tmp_path):
    assert host.shell(f"{shake.PYTHON} -m pip --version").startswith("pip 18.1 ")
    assert not host.succeeds("command -v cc || command -v gcc")
    host.shell("echo s3cret >/root/password")
    flags = f"--broker mqtt://127.0.0.1:1,mqtt://127.0.0.1 --password-file /root/password {QUICK}"
    assert install(host, flags).status == 0
    host.shell("rm /root/password")
    assert host.shell(f"systemctl is-enabled {STATION}") == "enabled"
    assert "ran on tflite-runtime 2.11.0" in host.shell(f"{CURRENT}/doctor --only runtime")
    assert not host.succeeds(f"runuser -u nobody -- cat {CURRENT}/password")
    assert "shakepick" not in host.shell(f"systemd-analyze verify /etc/systemd/system/{STATION}.service 2>&1")
    assert (unit_property(host, "MemoryMax"), unit_property(host, "ProtectSystem")) == (
        str(200 * 2**20),
        "strict",
    )

    host.shell(f'systemd-run --unit=witness {CURRENT}/venv/bin/python -c "{LISTEN}"')
    wait_for(lambda: host.succeeds("grep -q ' as witness ' /var/log/mosquitto/mosquitto.log"), "the witness")
    file = earthquake_file(tmp_path, obspy.UTCDateTime() - 60)
    run(*replay_command(host.lan, file, host.address, speed=10))
    heard = wait_for(lambda: host.shell("journalctl -u witness -o cat | grep '^{' || true"), "a pick")
    assert [json.loads(heard)[key] for key in ("network", "station", "phase")] == ["AM", "R1A2B", "P"]
    wait_for(lambda: host.succeeds(f"test -e /var/lib/{STATION}/cuttings.sqlite"), "a cutting")


def test_a_change_that_fails_its_checks_leaves_the_service_alone(host):
    invocation = unit_property(host, "InvocationID")
    outcome = install(host, "--username nobody")
    assert outcome.status and outcome.says("check username, password_file")
    assert unit_property(host, "InvocationID") == invocation


def test_a_second_run_keeps_the_other_settings(host):
    release = running_release(host)
    host.shell("systemctl stop mosquitto")
    assert install(host, "--channels 00.EHZ --waveform-mb-per-day 0 --no-broker-check").status == 0
    assert running_release(host) != release
    assert 'channels = ["00.EHZ"]' in host.shell(f"cat {CURRENT}/station.toml")
    assert "waveform_mb_per_day = 0.0" in host.shell(f"cat {CURRENT}/station.toml")
    assert not host.succeeds(f"test -e /var/lib/{STATION}/cuttings.sqlite")
    host.shell("systemctl start mosquitto")
    wait_for(lambda: "broker connected" in unit_property(host, "StatusText"), "the broker")


def test_the_uninstall_keeps_the_spool(host):
    assert install(host, "--uninstall").status == 0
    assert host.shell("find /etc /opt /var/lib -name 'shakepick*'") == f"/var/lib/{STATION}"
    assert not host.shell("systemctl list-units --no-legend 'shakepick-*'")
    assert host.shell(shake.OWN_FILES) == host.own_files
