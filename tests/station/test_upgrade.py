"""A spool of 0.1.0. That release's `run` wrote release-0.1.0/ with no broker, and was then killed."""

import contextlib
import gzip
import json
import sqlite3
from pathlib import Path

import pytest

from support.cuttings import heard_pieces
from support.datacast import START_S, earthquake_datagrams
from support.station import StationProcess, p_times_s, wait_for


@pytest.fixture
def spool(tmp_path):
    (tmp_path / "state").mkdir()
    for packed in Path(__file__).with_name("release-0.1.0").glob("*.gz"):
        (tmp_path / "state" / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path / "state/spool.sqlite"


def contents(spool):
    """The format and the picks. Reading only leaves the write-ahead log for the station to recover."""
    with contextlib.closing(sqlite3.connect(f"{spool.as_uri()}?mode=ro", uri=True)) as database:
        layout = [
            *database.execute("PRAGMA user_version"),
            *database.execute("SELECT sql FROM sqlite_master"),
        ]
        rows = database.execute("SELECT payload FROM picks ORDER BY sequence")
        return layout, [json.loads(payload) for (payload,) in rows]


def test_its_picks_are_delivered_as_they_were_written(tmp_path, spool, mosquitto, subscriber):
    _, old_picks = contents(spool)
    assert p_times_s(old_picks, START_S) == pytest.approx([20, 60, 100], abs=0.1)
    with StationProcess(tmp_path, mosquitto.url) as station:
        assert subscriber.wait_for_picks(len(old_picks)) == old_picks
        station.send(earthquake_datagrams(START_S + 200))
        wait_for(lambda: heard_pieces(subscriber))


def test_a_failed_upgrade_leaves_it_in_the_old_format_with_every_pick(tmp_path, spool):
    old_layout, old_picks = contents(spool)
    with StationProcess(tmp_path, "mqtt://127.0.0.1:1") as station:
        station.send(earthquake_datagrams(START_S + 200))
        wait_for(lambda: station.report()["waveform_depth"])
    layout, picks = contents(spool)
    assert layout == old_layout and picks[: len(old_picks)] == old_picks
    assert p_times_s(picks[len(old_picks) :], START_S) == pytest.approx([220], abs=0.1)
