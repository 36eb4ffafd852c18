"""A Debian 13 hub, with Python 3.13 and no compiler. It is a station too."""

import contextlib

import pytest
from fleet.testbed.cache import slow
from fleet.testbed.fleet import Fleet
from fleet.testbed.host import wait_for
from fleet.testbed.traffic import CURRENT, Traffic

pytestmark = [pytest.mark.timeout(3600), slow]


def test_the_playbook_installs_a_hub_that_hears_its_own_station(tmp_path):
    with contextlib.closing(Fleet(tmp_path, {"hub": "trixie"})) as fleet:
        fleet.open()
        hub = fleet.hosts["hub"]
        assert not hub.succeeds("command -v g++")
        fleet.fill_wheel_folder()
        fleet.controller.play("site.yml")
        assert "ran on ai-edge-litert" in hub.shell(f"{CURRENT}/doctor --only runtime")
        traffic = Traffic(fleet)
        traffic.replay_earthquake("hub")
        wait_for(lambda: traffic.locator("picks")["picks"], "a pick at the locator")
