from pathlib import Path

import pytest

from shakepick.edge.config import load_config
from shakepick.edge.errors import StationError
from shakepick.firmware_bridge import shake
from shakepick.models.loader import DEFAULT_MODEL
from support.recordings import shaking, stream, write

LEAST = {"station": '"AM.R1234"', "broker": '"mqtt://hub"'}


@pytest.fixture
def load(tmp_path):
    """Loads the least that a file needs, with some values changed or, for None, left out."""

    def run(flags=None, encoding="utf-8", newline="\n", **values):
        lines = [f"{key} = {value}" for key, value in {**LEAST, **values}.items() if value is not None]
        (tmp_path / "station.toml").write_bytes(newline.join(["# Zürich", *lines, ""]).encode(encoding))
        return load_config(tmp_path / "station.toml", flags or {})

    return run


def test_defaults(load, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/shakepick")
    config = load()
    assert (config.source, str(config.broker)) == ("udp://0.0.0.0:8888", "mqtt://hub:1883")
    assert (config.model, config.channels, config.thresholds) == (DEFAULT_MODEL, None, {})
    assert config.state_dir == Path("/var/lib/shakepick")


def test_flags_override_the_file(load):
    config = load({"station": "XX.B", "p_threshold": 0.7, "model": None}, p_threshold=0.3, model='"sta-lta"')
    assert (config.station_id, config.thresholds, config.model) == ("XX.B", {"P": 0.7}, "sta-lta")


def test_paths_start_at_the_files_folder_and_the_station_is_the_user(load, tmp_path):
    config = load(state_dir='"state"', password_file='"secret"', model='"own.tflite"')
    assert (config.state_dir, config.model) == (tmp_path / "state", str(tmp_path / "own.tflite"))
    assert (config.broker.password_file, config.broker.username) == (tmp_path / "secret", "AM.R1234")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_from_windows_reads_like_a_clean_one(load, encoding):
    assert load(encoding=encoding, newline="\r\n") == load()


def test_a_channel_may_name_its_location(load):
    assert load(channels='["10.ehz"]').channels == ("10.EHZ",)
    assert load({"channels": [".EHZ", " .EHN", ".EHE"]}).channels == (".EHZ", ".EHN", ".EHE")


@pytest.mark.parametrize(
    "broker",
    [
        '"mqtts://me:a,b@one,mqtts://[::1]:1"',
        '" mqtts://me:a,b@one/, MQTTS://[::1]:1; mqtts://one,"',
        '["mqtts://me:a,b@one", "mqtts://[::1]:1"]',
    ],
)
def test_a_broker_may_have_several_addresses_with_one_login(load, broker):
    addresses = load(broker=broker).broker.addresses
    assert [(str(each), each.username, each.password) for each in addresses] == [
        ("mqtts://one:8883", "me", "a,b"),
        ("mqtts://[::1]:1", "me", "a,b"),
    ]


def test_on_a_shake_only_the_broker_is_needed(load, tmp_path, monkeypatch):
    monkeypatch.setattr(shake, "SETTINGS_FOLDER", tmp_path)
    (tmp_path / "STN.txt").write_text(" R24FA\n")
    (tmp_path / "NET.txt").write_text("AM\n")
    assert load(station=None).station_id == "AM.R24FA"


def test_a_recording_names_its_station(load, tmp_path):
    write(stream(shaking(1)), tmp_path / "day.mseed")
    assert load(station=None, source='"day.mseed"').station_id == "AM.TEST"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"brocker": '"x"'}, "did you mean broker?"),
        ({"mqtt.host": '"x"'}, "has no sections"),
        ({"model": "performer"}, "not valid TOML"),
        ({"model": '"preformer"'}, "did you mean performer?"),
        ({"station": None}, "no station is set"),
        ({"station": '"R1234"'}, "is not NET.STA"),
        ({"station": '"AM.R/#"'}, "is not NET.STA"),
        ({"broker": None}, "no broker is set"),
        ({"broker": '"hub:1883"'}, "must be a URL like"),
        ({"broker": '"mqtt://one,two"'}, "several whole URLs"),
        ({"broker": '"mqtts://one,mqtt://two"'}, "mix mqtt:// and mqtts://"),
        ({"broker": '"' + "mqtt://hub," * 10 + '"'}, "at most 9"),
        ({"broker": "[]"}, "broker is empty"),
        ({"ca_file": '"ca.crt"'}, "use mqtts://"),
        ({"state_dir": '""'}, "state_dir is empty"),
        ({"p_threshold": '"0.5"'}, "must be a number"),
        ({"p_threshold": "50"}, "p_threshold must be from"),
        ({"s_threshold": "nan"}, "s_threshold must be from"),
        ({"spool_max_picks": "true"}, "must be a whole number"),
        ({"channels": '["EHZ", "EHN"]'}, "one vertical"),
        ({"channels": '["AM.R1234.00.EHZ"]'}, "with its location 10.EHZ"),
        ({"source": '"tcp://shake"'}, "no source of the kind"),
        ({"source": '"udp://0.0.0.0:99999"'}, "port from 1 to 65535"),
        ({"source": '"seedlink://shake?selct=EHZ"'}, "its options are select, timeout"),
        ({"source": '"serial:///dev/ttyUSB0?protocol=psn"'}, "protocol must be one of"),
        ({"source": '"serial:///dev/ttyUSB0?protocol=sadc&rate=33"'}, "rate must be one of"),
        ({"model": '"' + "x" * 1_000_000 + '"'}, "over the limit"),
    ],
    ids=lambda each: each if isinstance(each, str) else next(iter(each)),
)
def test_a_mistake_is_named(load, values, message):
    with pytest.raises(StationError) as caught:
        load(**values)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "values",
    [
        {"password": '"s3cret"'},
        {"password_file": "s3cret"},
        {"broker": '"mqtt://me:s3cret@hub:port"'},
        {"broker": '"mqtt://me:s3cret/@hub"'},
        {"source": '"seedlink://me:s3cret@shake"'},
    ],
)
def test_no_error_quotes_a_secret(load, values):
    with pytest.raises(StationError) as caught:
        load(**values)
    assert "s3cret" not in str(caught.value)


def test_a_password_in_the_url_is_used_but_not_shown(load):
    config = load(broker='"mqtts://me:s3cret%21@hub"')
    assert (config.broker.password, config.broker.port) == ("s3cret!", 8883)
    assert "s3cret" not in f"{config} {config.broker}"
