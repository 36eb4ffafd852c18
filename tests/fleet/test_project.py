"""The Ansible project as it is shipped: lint, the example inventory, and the plugins."""

import json
import re
import runpy

import pytest

from support.shared import CHECKOUT

SECRET = "0123456789abcdef" * 2
STATION = {"station_id": "AM.R1", "station_latitude": 38.2, "station_longitude": "22.1"}


def plugin(name):
    return runpy.run_path(str(CHECKOUT / f"ansible/roles/shakepick/filter_plugins/shakepick_{name}.py"))


def problems(stations, secret=SECRET, brokers=("hub",), readers=None):
    hostvars = {"hub": {"broker_readers": readers}, **stations}
    return plugin("inventory")["inventory_problems"](
        hostvars, {"broker": brokers, "stations": list(stations)}, secret
    )


@pytest.mark.timeout(900)
def test_ansible_lint_passes_at_the_production_profile(controller):
    # Each is named, as ansible-lint finds no file in a folder outside git, and then passes.
    project = controller.checkout / "ansible"
    parts = [*project.glob("*.yml"), *project.glob("roles/*"), project / "example/hosts.yml"]
    options = ("--profile=production", "--offline", "--strict", "--project-dir=.")
    output = controller.tool("ansible-lint", *options, *parts).output
    assert int(re.search(r"(\d+) files processed", output)[1]) >= len(list(project.glob("roles/**/*.yml")))


def test_the_example_is_refused_only_for_its_placeholders(controller):
    (controller.folder / "password").write_text("example")
    unlock = ("--inventory=example/hosts.yml", f"--vault-password-file={controller.folder}/password")
    hostvars = json.loads(controller.tool("ansible-inventory", *unlock, "--list").output)["_meta"]["hostvars"]
    assert {value for name, value in hostvars.pop("hub").items() if name.startswith("vault_")} == {
        "change-me"
    }
    assert problems(hostvars) == []
    # A local connection, so that not even a broken check could reach for the example's hosts.
    outcome = controller.tool(
        "ansible-playbook", *unlock, "--connection=local", "--check", "site.yml", check=False
    )
    assert outcome.says("openssl rand -hex 32")
    assert outcome.says("give operator a password of its own")
    assert not outcome.says("Ask the host")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"station_id": "R1234"}, "b: station_id must be NET.STA"),
        ({"station_id": "AM.#"}, "b: station_id must be NET.STA"),
        ({"station_id": "AM.R2\ntopic write #"}, "b: station_id must be NET.STA"),
        ({"station_id": "AM.R1"}, "b: a is AM.R1 too"),
        ({"station_latitude": "38,2"}, "b: station_latitude must be a number"),
        ({"station_latitude": 122.1}, "b: station_latitude must be a number from -90 to 90"),
        ({"station_sensor": "RS3D\nXX,EVIL"}, "b: station_sensor must be a model"),
        ({"station_waveform_mb_per_day": False}, "b: waveform_mb_per_day must be a number from 0"),
        ({"station_settings": {"waveform_mb_per_day": "2,5"}}, "b: waveform_mb_per_day must be a number"),
        ({"station_longitude": None}, "b: station_longitude must be a number"),
        ({"station_elevation_m": "nan"}, "b: station_elevation_m must be a number"),
    ],
)
def test_a_mistake_in_a_station_is_named(mistake, message):
    (problem,) = problems({"a": STATION, "b": STATION | {"station_id": "AM.R2"} | mistake})
    assert problem.startswith(message)


def test_every_mistake_is_named_at_once():
    assert len(problems({}, secret="short", brokers=())) == 3


def test_a_password_depends_on_secret_and_station_unless_it_is_given():
    derive = plugin("secrets")["station_password"]
    other = STATION | {"station_id": "AM.R2"}
    assert len({derive(STATION, SECRET), derive(other, SECRET), derive(STATION, SECRET + "x")}) == 3
    assert derive(STATION | {"station_password": "given"}, SECRET) == "given"


def test_the_health_report_tells_what_the_locator_hears_of_an_unreachable_station():
    locator = {
        "state": "active",
        "restarts": 0,
        "release": "1-a",
        "stations": [{"id": "AM.R1", "problems": []}],
    }
    hostvars = {
        "hub": {"shakepick_health": {"stdout": f"\r\n{json.dumps({'central': locator})}\r\n"}},
        "attic": STATION | {"shakepick_health": {"unreachable": True}},
    }
    report = plugin("health")["health_report"]
    assert report(hostvars, ["hub"])["is_healthy"]
    assert not report(hostvars, ["hub", "attic"])["is_healthy"]
    table = " ".join(report(hostvars, ["hub", "attic"])["table"].split())
    assert table.endswith("hub central 1-a ok attic AM.R1 - UNREACHABLE the locator says: working")
