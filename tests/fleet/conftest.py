import contextlib

import pytest
from fleet.testbed.controller import Controller
from fleet.testbed.fleet import Fleet


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    """One with no hosts to manage, which needs no root."""
    return Controller(tmp_path_factory.mktemp("controller"))


@pytest.fixture(scope="module")
def bare_fleet(tmp_path_factory):
    with contextlib.closing(Fleet(tmp_path_factory.mktemp("fleet"))) as fleet:
        fleet.open()
        yield fleet
