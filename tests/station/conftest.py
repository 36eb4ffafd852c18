import pytest

from support.station import StationProcess, Subscriber


@pytest.fixture
def subscriber(mosquitto):
    with Subscriber(mosquitto.port) as client:
        yield client


@pytest.fixture
def station(tmp_path, mosquitto):
    with StationProcess(tmp_path, mosquitto.url) as process:
        yield process
