"""A network's life on booted hosts, from the first `site.yml` to the uninstall, in this order."""

import contextlib
import json
import math
import shlex
import subprocess
from pathlib import Path

import pytest
from fleet.testbed.fleet import ALERT_PORT, EPICENTRE, STATIONS
from fleet.testbed.host import wait_for
from fleet.testbed.shake import OWN_FILES, PYTHON_37, archive
from fleet.testbed.traffic import CURRENT, STATION, Traffic, running_release, spooled_ids, unit_property

from shakepick.edge.messages import format_time, parse_time

pytestmark = [pytest.mark.timeout(1800), pytest.mark.xdist_group("fleet")]

ALL_AT_ONCE = "--extra-vars=shakepick_batches=100%"
SYSTEM_FILES = "find /etc /opt /usr/local /var/lib/dpkg -printf '%p %T@\\n'"


@pytest.fixture(scope="module")
def fleet(bare_fleet):
    bare_fleet.shake_settings = bare_fleet.hosts["shake"].shell(OWN_FILES)
    bare_fleet.fill_wheel_folder()
    bare_fleet.first_run = bare_fleet.controller.play("site.yml", "--diff", ALL_AT_ONCE)
    return bare_fleet


@pytest.fixture(scope="module")
def traffic(fleet):
    return Traffic(fleet)


def password(fleet, name):
    return fleet.hosts[name].shell(f"cat {CURRENT}/password")


def pick(station_id, time_s):
    network, station = station_id.split(".")
    return {"network": network, "station": station, "phase": "P", "time": format_time(round(time_s * 1e9))}


def stations_with_p(traffic, time_s):
    return {
        f"{pick['network']}.{pick['station']}"
        for pick in traffic.locator("picks")["picks"]
        if pick["phase"] == "P" and abs(parse_time(pick["time"]) / 1e9 - time_s) < 0.5
    }


@contextlib.contextmanager
def edited(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))
    try:
        yield
    finally:
        file.write_text(text)


def test_an_armv6_station_is_refused_before_anything_changes(bare_fleet):
    pi = bare_fleet.hosts["pi"]
    pi.shell("printf '#!/bin/sh\\necho armv6l\\n' >/usr/local/bin/uname; chmod +x /usr/local/bin/uname")
    before = pi.shell(SYSTEM_FILES)
    outcome = bare_fleet.controller.play("site.yml", "--limit=pi", check=False)
    after = pi.shell(SYSTEM_FILES)
    pi.shell("rm /usr/local/bin/uname")
    assert outcome.status != 0
    assert outcome.says("No TFLite runtime runs on ARMv6")
    assert after == before


def test_a_station_that_cannot_get_its_packages_is_refused_with_the_fix(bare_fleet):
    shake = bare_fleet.hosts["shake"]
    before = shake.shell(SYSTEM_FILES)
    no_archive = json.dumps({"shakepick_apt_archive": archive(folder="gone"), "station_wheel_folder": ""})
    outcome = bare_fleet.controller.play("site.yml", "--limit=shake", "-e", no_archive, check=False)
    assert outcome.says("apt cannot get libatlas3-base from this host's sources, nor from the archive")
    assert outcome.says("sudo dpkg -i")
    assert not outcome.says("Build the shakepick wheel")
    assert shake.shell(SYSTEM_FILES) == before


def test_a_shake_gets_its_packages_from_the_archive_and_keeps_its_sources(fleet):
    shake = fleet.hosts["shake"]
    assert not shake.succeeds("apt-get update -o Dir::State::Lists=/tmp")
    assert shake.shell("dpkg-query -Wf '${db:Status-Status}' libatlas3-base") == "installed"
    assert shake.shell(OWN_FILES) == fleet.shake_settings
    assert not shake.succeeds("test -e /usr/sbin/policy-rc.d")


def test_a_replayed_earthquake_reaches_the_map_over_tls(fleet, traffic):
    p_time_s = traffic.replay_earthquake(*STATIONS)
    everyone = {station["station_id"] for station in STATIONS.values()}
    wait_for(lambda: stations_with_p(traffic, p_time_s) == everyone, "a P from every station")
    (event,) = wait_for(lambda: traffic.locator("events")["events"], "the event")
    assert math.dist((event["latitude"], event["longitude"]), EPICENTRE) < 0.05
    listeners = fleet.hosts["hub"].shell("cat /proc/net/tcp /proc/net/tcp6").splitlines()
    ports = {int(line.split()[1][-4:], 16) for line in listeners if line.split()[3] == "0A"}
    assert ports == {22, 8080, 8883}


def test_cuttings_give_that_earthquake_a_magnitude_except_from_a_home(fleet, traffic):
    def measured():
        (event,) = traffic.locator("events")["events"]
        return {each["station"] for each in traffic.locator(f"events/{event['id']}")["station_magnitudes"]}

    wait_for(lambda: measured() == {"R1A2B", "PI"}, lambda: f"more magnitudes than {measured()}")
    hub = fleet.hosts["hub"]
    assert not hub.succeeds(f"test -e /var/lib/{STATION}/cuttings.sqlite")
    assert "waveform_mb_per_day = 5.0" in fleet.hosts["pi"].shell(f"cat {CURRENT}/station.toml")
    command = unit_property(hub, "ExecStart", "shakepick-central")
    assert (
        "responses-1.xml --waveform-disk-mb=500 --ml-coefficients=1.11,0.00189,-2.09 "
        "--ml-vertical-correction=0 " in command
    )


@pytest.mark.parametrize(
    ("name", "python", "runtime"),
    [("shake", "3.7", "2.11.0"), ("pi", "3.9", "2.13.0"), ("hub", "3.11", "2.14.0")],
)
def test_each_python_gets_its_runtime(fleet, name, python, runtime):
    if python == "3.7" and not PYTHON_37:
        pytest.skip("needs a Python 3.7 from pyenv")
    host = fleet.hosts[name]
    assert host.shell(f"{CURRENT}/venv/bin/python --version").startswith(f"Python {python}.")
    assert f"ran on tflite-runtime {runtime}" in host.shell(f"{CURRENT}/doctor --only runtime")


def test_the_station_runs_confined_and_watched(fleet):
    pi = fleet.hosts["pi"]
    pid = unit_property(pi, "MainPID")
    status = dict(line.split(":\t", 1) for line in pi.shell(f"cat /proc/{pid}/status").splitlines())
    assert status["Uid"].split()[0] == pi.shell(f"id -u {STATION}") != "0"
    assert (status["NoNewPrivs"], status["Seccomp"], int(status["CapBnd"], 16)) == ("1", "2", 0)
    assert not pi.succeeds(f"nsenter --target {pid} --mount touch /opt/probe")
    assert pi.succeeds(f"nsenter --target {pid} --mount touch /var/lib/{STATION}/probe")
    assert not pi.succeeds(f"runuser -u nobody -- cat {CURRENT}/password")
    limits = [unit_property(pi, name) for name in ("MemoryMax", "CPUQuotaPerSecUSec", "WatchdogUSec")]
    assert limits == [str(200 * 2**20), "500ms", "2min"]


def test_systemd_finds_no_fault_in_the_units(fleet):
    for host in fleet.hosts.values():
        complaints = host.shell("systemd-analyze verify /etc/systemd/system/shakepick-*.service 2>&1")
        assert "shakepick" not in complaints


def test_the_units_hold_only_what_busters_systemd_knows(fleet):
    # Buster itself has left the mirrors. Each of these is in systemd 241 or older.
    known = """
        After CapabilityBoundingSet CPUQuota Description ExecReload ExecStart LimitNOFILE LockPersonality
        MemoryMax Nice NoNewPrivileges OOMScoreAdjust PrivateDevices PrivateTmp ProtectControlGroups
        ProtectHome ProtectKernelModules ProtectKernelTunables ProtectSystem Restart RestartSec
        RestrictAddressFamilies RestrictNamespaces RestrictRealtime StartLimitIntervalSec StateDirectory
        StateDirectoryMode SystemCallArchitectures SystemCallErrorNumber SystemCallFilter TasksMax
        TimeoutStartSec TimeoutStopSec Type UMask User WantedBy WatchdogSec
    """
    used = fleet.hosts["hub"].shell("grep -ohE '^[A-Za-z]+=' /etc/systemd/system/shakepick-*.service")
    assert set(used.replace("=", "").split()) <= set(known.split())


def test_the_hub_sends_alerts_takes_the_operators_password_and_serves_fdsn(fleet):
    hub, release = fleet.hosts["hub"], "/opt/shakepick/central/current"
    assert not hub.succeeds(f"runuser -u {STATION} -- cat {release}/alerts.toml")
    assert not hub.succeeds(f"runuser -u {STATION} -- cat {release}/operator-password")
    # Nobody has taken its alerts so far. A restart spares the wait for its next try.
    request = {"port": ALERT_PORT, "password": fleet.review_password}
    script = shlex.quote((Path(__file__).parent / "testbed/operator_client.py").read_text())
    seen = json.loads(hub.shell(f"python3 -c {script}", input=json.dumps(request)))
    assert seen["alert_path"] == f"/{fleet.alert_token}"
    assert "https://hub.test/quakes/" in seen["alert"]["message"]
    assert seen["review_statuses"] == [403, 404]  # the second is admitted, and names no event
    assert "XX|HUB|38.2775|21.9504" in seen["stations"]


def test_no_password_is_printed_or_logged(fleet):
    logs = fleet.first_run.output + "".join(host.shell("journalctl") for host in fleet.hosts.values())
    assert "shakepick_release_folder" in logs  # hosts log each module's arguments
    given = fleet.reader_password, fleet.review_password.split()[0], fleet.alert_token
    for secret in (*given, *(password(fleet, name) for name in fleet.hosts)):
        assert secret not in logs


def test_the_broker_admits_no_stranger(fleet, traffic):
    assert traffic.publish(None, None)["login"] == "Not authorized"
    assert traffic.publish("AM.R1A2B", password(fleet, "pi"))["login"] == "Not authorized"


def test_one_station_cannot_publish_as_another(fleet, traffic):
    forged_s, honest_s = 1.6e9, 1.6e9 + 600
    messages = [
        ("shakepick/v1/AM.R1A2B/pick", pick("AM.R1A2B", forged_s)),
        ("shakepick/v1/AM.R1A2B/status", {"network": "AM", "station": "R1A2B", "online": False}),
        ("shakepick/v1/events/forged", {}),
        ("shakepick/v1/XX.PI/pick", pick("AM.R1A2B", forged_s)),  # the locator must refuse this one
        ("shakepick/v1/XX.PI/pick", pick("XX.PI", honest_s)),
    ]
    answer = traffic.publish("XX.PI", password(fleet, "pi"), messages)
    assert answer["accepted"] == [False, False, False, True, True]
    wait_for(lambda: stations_with_p(traffic, honest_s), "the honest pick")
    assert not stations_with_p(traffic, forged_s)
    assert traffic.publish("operator", fleet.reader_password, messages[-1:])["accepted"] == [False]


def test_picks_wait_for_the_locator_through_a_flood_of_cuttings_and_a_restart_of_the_broker(fleet, traffic):
    def pick_count():
        return sum(
            station["pick_count"]
            for station in traffic.locator("stations")["stations"]
            if station["id"] == "XX.PI"
        )

    hub, before, count = fleet.hosts["hub"], pick_count(), 1200  # Mosquitto's own limit is 1,000
    hub.shell("systemctl stop shakepick-central")
    messages = [("shakepick/v1/XX.PI/pick", pick("XX.PI", 1.5e9 + 72 * n)) for n in range(count)]
    flood = [("shakepick/v1/XX.PI/waveform", {"data": "A" * 900_000})] * 70  # more than a queue holds
    assert all(traffic.publish("XX.PI", password(fleet, "pi"), flood + messages)["accepted"])
    hub.shell("systemctl restart shakepick-broker")
    assert 55e6 < int(hub.shell("stat -c %s /var/lib/shakepick-broker/mosquitto.db")) < 62e6
    hub.shell("systemctl start shakepick-central")
    wait_for(lambda: pick_count() >= before + count, "the queued picks")


def test_a_second_run_changes_nothing(fleet):
    started = "systemctl show --property InvocationID 'shakepick-*' | sort"
    before = [host.shell(started) for host in fleet.hosts.values()]
    assert fleet.controller.play("site.yml", ALL_AT_ONCE).recap("changed") == {"hub": 0, "pi": 0, "shake": 0}
    assert [host.shell(started) for host in fleet.hosts.values()] == before


def test_a_damaged_model_never_goes_live_and_holds_up_no_other_station(fleet, tmp_path):
    shake, pi, models = fleet.hosts["shake"], fleet.hosts["pi"], fleet.controller.checkout / "models"
    (tmp_path / "own.json").write_bytes((models / "performer.json").read_bytes())
    (tmp_path / "own.tflite").write_bytes((models / "performer.tflite").read_bytes()[:-100])
    invocation, pi_release = unit_property(shake, "InvocationID"), running_release(pi)
    model = f"{{{{ '{tmp_path}/own.tflite' if inventory_hostname == 'shake' else 'performer' }}}}"
    outcome = fleet.controller.play(
        "site.yml", "--limit=shake,pi", "-e", json.dumps({"station_model": model}), check=False
    )
    assert outcome.says("does not match its card")
    assert outcome.says("the service was left as it was")
    assert unit_property(shake, "InvocationID") == invocation
    assert outcome.recap("failed") == {"shake": 1, "pi": 0}  # the Shake was the whole first batch
    assert running_release(pi) != pi_release


@pytest.fixture(scope="module")
def waiting_ids(fleet, traffic):
    """Picks that wait in the Shake's spool, because the broker refuses them for now."""
    fleet.hosts["hub"].shell(
        "sed -i.kept '/^topic.*R1A2B/d' /etc/shakepick-broker/acl && systemctl reload shakepick-broker"
    )
    traffic.replay_earthquake("shake")
    return wait_for(lambda: spooled_ids(fleet.hosts["shake"]), "picks in the spool")


def test_a_broken_upgrade_goes_back_and_stops_the_rollout(fleet, waiting_ids):
    shake, pi = fleet.hosts["shake"], fleet.hosts["pi"]
    release, pi_invocation = running_release(shake), unit_property(pi, "InvocationID")
    # The doctor does not run this code, so only the trial can find the fault.
    with edited(
        fleet.controller.checkout / "cli/run.py", "    service.run()", "    raise SystemExit('a bug')"
    ):
        outcome = fleet.controller.play("site.yml", "--limit=shake,pi", check=False)
    assert outcome.status != 0
    assert outcome.says("a bug")
    assert outcome.says(f"went back to {release}")
    assert running_release(shake) == release
    assert spooled_ids(shake) >= waiting_ids
    assert outcome.recap("changed")["pi"] == 0
    assert unit_property(pi, "InvocationID") == pi_invocation


def test_an_upgrade_of_code_and_model_delivers_the_old_spool(fleet, traffic, waiting_ids):
    shake, checkout = fleet.hosts["shake"], fleet.controller.checkout
    old_release = running_release(shake)
    with edited(checkout / "edge/version.py", 'VERSION = "', 'VERSION = "99.'):
        fleet.controller.play(
            "site.yml", "--limit=shake", f"-e station_model={checkout}/models/performer.tflite"
        )
    assert running_release(shake).startswith("99.")
    assert shake.shell("ls /opt/shakepick/station/releases").split() == [old_release, running_release(shake)]
    assert len(shake.shell("ls /opt/shakepick/station/environments").split()) == 2
    assert spooled_ids(shake) >= waiting_ids
    fleet.hosts["hub"].shell(
        "cd /etc/shakepick-broker; cat acl.kept >acl; systemctl restart shakepick-broker"
    )
    wait_for(lambda: waiting_ids <= {p["id"] for p in traffic.locator("picks")["picks"]}, "the spooled picks")
    status = next(s["status"] for s in traffic.locator("stations")["stations"] if s["id"] == "AM.R1A2B")
    assert (status["version"][:3], status["model"]) == ("99.", "performer")


def test_a_change_that_silences_a_station_goes_back(fleet, traffic):
    pi = fleet.hosts["pi"]
    release = running_release(pi)
    with traffic.noise("pi"):
        wait_for(lambda: pi.succeeds(f"{CURRENT}/doctor --only data"), "samples")
        wrong_port = "-e station_source=udp://0.0.0.0:8889"
        outcome = fleet.controller.play("site.yml", "--limit=pi", wrong_port, check=False)
    assert outcome.says("gets no samples")
    assert outcome.says(f"went back to {release}")
    assert running_release(pi) == release


def test_a_power_cut_during_a_trial_brings_back_the_old_release(fleet):
    pi = fleet.hosts["pi"]
    release = running_release(pi)
    pi.shell(
        f"cd /opt/shakepick/station/releases; cp -a {release} trial; "
        f"sed -i s,releases/{release},releases/trial, trial/*.service"
    )
    with subprocess.Popen(pi.command("/opt/shakepick/station/release-tool switch trial 900")) as switch:
        try:
            wait_for(
                lambda: pi.succeeds(f"systemctl status {STATION} | grep 'python.*releases/trial/'"),
                "the trial",
            )
        finally:
            pi.power_off()
            switch.kill()
    pi.power_on()
    pi.wait_for_boot()
    wait_for(lambda: "broker connected" in unit_property(pi, "StatusText"), "the station to return")
    assert running_release(pi) == release


def test_the_health_report_names_what_is_down(fleet):
    fleet.hosts["pi"].shell(f"systemctl stop {STATION}")
    outcome = fleet.controller.play("health.yml", check=False)
    assert outcome.status != 0
    assert outcome.says("hub broker - ok")
    assert outcome.says("FAILED the service is inactive")
    assert outcome.says("the locator says: silent")
    assert outcome.says(f"shake AM.R1A2B {running_release(fleet.hosts['shake'])}")
    assert outcome.says("data: the running station gets no samples")


def test_a_station_taken_off_the_list_loses_its_access(fleet, traffic):
    with edited(fleet.controller.inventory / "hosts.json", "XX.PI", "XX.NEW"):
        fleet.controller.play("site.yml", "--limit=hub")
    assert traffic.publish("XX.PI", password(fleet, "pi"))["login"] == "Not authorized"
    placed = {station["id"] for station in traffic.locator("stations")["stations"] if station["latitude"]}
    assert placed == {"AM.R1A2B", "XX.HUB", "XX.NEW"}


def test_the_uninstall_keeps_only_the_data_unless_told_to_purge(fleet):
    purge = """-e {"shakepick_purge": "{{ inventory_hostname != 'pi' }}"}"""
    fleet.controller.play("uninstall.yml", *purge.split(" ", 1))
    for name, host in fleet.hosts.items():
        left = host.shell(
            "find /etc /opt /var/lib -name 'shakepick*'; grep -o '^shakepick[^:]*' /etc/passwd || true"
        )
        assert left.split() == ([f"/var/lib/{STATION}", STATION] if name == "pi" else [])
        assert not host.shell("systemctl list-units --no-legend 'shakepick-*'")
    assert fleet.hosts["pi"].succeeds(f"test -s /var/lib/{STATION}/spool.sqlite")
    assert fleet.hosts["shake"].shell(OWN_FILES) == fleet.shake_settings
