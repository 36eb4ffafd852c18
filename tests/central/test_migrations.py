"""Catalogues of earlier formats. data/format-1.sqlite.gz was written by release 0.1.0 itself."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from shakepick.central.catalogue import database, migrations
from shakepick.central.errors import CentralError
from shakepick.cli.main import main
from support.central import pick_message, publish, running_locator
from support.networks import Earthquake, network, place

DATA = Path(__file__).with_name("data")
STATIONS = network(6)
# The file has this event's P picks, a later event, stray picks and a status.
QUAKE = Earthquake(*place(2, 1))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "central" / database.FILE_NAME
    path.parent.mkdir()
    path.write_bytes(gzip.decompress((DATA / "format-1.sqlite.gz").read_bytes()))
    return path


def contents(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        names = [row[0] for row in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {name: [dict(row) for row in connection.execute(f"SELECT * FROM {name}")] for name in names}


def layout(connection):
    return [tuple(row) for row in connection.execute("SELECT name, sql FROM sqlite_master ORDER BY name")]


def test_migration_keeps_every_value_and_ends_like_a_new_catalogue(path):
    before = contents(path)
    with closing(database.open_for_writing(path.parent)) as connection:
        assert layout(connection) == layout(database.open_in_memory())
        assert migrations.version(connection) == len(migrations.STEPS)
    after = contents(path)
    for table, rows in before.items():
        assert rows
        assert [{name: row[name] for name in rows[0]} for row in after[table]] == rows


def test_export_reads_it_and_leaves_it_alone(path, capsys):
    before = path.read_bytes()
    assert main(["export", "--state-dir", str(path.parent), "--format", "jsonl"]) == 0
    exported = map(json.loads, capsys.readouterr().out.splitlines())
    assert [len(event["picks"]) for event in exported] == [6, 12]
    assert main(["export", "--state-dir", str(path.parent), "--format", "distant"]) == 0
    assert path.read_bytes() == before


def test_the_service_goes_on_revising_its_events(path, mosquitto):
    before = contents(path)
    with running_locator(path.parent.parent, mosquitto.url, STATIONS) as api:
        publish(mosquitto.port, (pick_message(pick) for pick in QUAKE.picks(STATIONS) if pick.phase == "S"))
        events = api.events_after(len(before["picks"]) + 6)
    assert {(each["id"], each["pick_count"]) for each in events} == {
        (each["id"], 12) for each in before["events"]
    }


def test_a_step_that_fails_changes_nothing(path, monkeypatch):
    before = contents(path)
    monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, "ALTER TABLE nowhere ADD COLUMN x;"))
    with pytest.raises(CentralError):
        database.open_for_writing(path.parent)
    assert contents(path) == before


def test_older_code_refuses_a_later_step_only_if_that_raises_the_format(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", (*migrations.STEPS, "ALTER TABLE events ADD COLUMN note TEXT;"))
        database.open_for_writing(path.parent).close()
    assert contents(path)["events"][0]["note"] is None
    database.open_for_writing(path.parent).close()
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", (*migrations.STEPS, "", "DROP TABLE counts;"))
        patch.setattr(migrations, "FORMAT", 2)
        database.open_for_writing(path.parent).close()
    with pytest.raises(CentralError, match="upgrade it"):
        database.open_for_writing(path.parent)
