"""install.sh on emulated 32-bit ARM, with pip 18.1, no compiler and dead apt sources."""

import functools
import http.server
import os
import re
import threading

import numpy as np
import obspy
import pytest
from fleet.testbed import shake, wheels
from fleet.testbed.arm_root import ArmRoot
from fleet.testbed.cache import require, slow
from fleet.testbed.controller import copy_checkout
from fleet.testbed.traffic import P_AFTER_START_S, STATION

from support.arm import missing_tools
from support.datacast import datagrams
from support.station import Subscriber, p_times_s

pytestmark = [pytest.mark.timeout(3600), slow]


@pytest.fixture
def pi(tmp_path):
    require(os.geteuid() == 0 and not missing_tools(), "root, qemu-user-static and mmdebstrap")
    pi = ArmRoot(tmp_path / "root")
    copy_checkout(pi.root / "root/shakepick")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=pi.root / "srv")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        pi.archive = shake.archive(server.server_port)
        pi.shell(shake.stock_script("127.0.0.1", server.server_port) + wheels.old_pip_script("python3"))
        yield pi
        server.shutdown()


def test_one_command_installs_a_station_that_picks(pi, mosquitto):
    assert pi.shell("uname -m; python3 -m pip --version").startswith("armv7l\npip 18.1 ")
    assert not pi.shell("find /usr/bin /usr/lib -name gcc -type l -o -name 'lib*blas*'")
    before = pi.shell(shake.OWN_FILES)
    flags = f"--no-start --broker {mosquitto.url} -e 'shakepick_apt_archive={pi.archive}'"
    report = pi.shell(f"/root/shakepick/install.sh {flags}")
    assert "ran on tflite-runtime 2.11.0" in report
    assert pi.shell(shake.OWN_FILES) == before

    (unit,) = pi.root.glob("opt/shakepick/station/releases/*/*.service")
    command = re.search("ExecStart=(.*)", unit.read_text())[1]
    counts, start_s = np.round([trace.data for trace in obspy.read()]).astype(int), 1.7e9
    (pi.root / "srv/earthquake.txt").write_bytes(b"\n".join(datagrams(counts, start_s)))
    with Subscriber(mosquitto.port) as subscriber:
        pi.shell(f"runuser -u {STATION} -- {command} --source /srv/earthquake.txt --station AM.R1A2B")
        subscriber.wait_until_offline()
    assert p_times_s(subscriber.picks, start_s)[0] == pytest.approx(P_AFTER_START_S, abs=0.3)
