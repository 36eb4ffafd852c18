import contextlib
import random
import sqlite3

import pytest

from shakepick.edge.cuttings.cutter import Parcel
from shakepick.edge.cuttings.piece_spool import PieceSpool
from shakepick.edge.station.notices import Notices
from support.fuzz import SEEDS


def opened(folder, most_bytes=1_000_000):
    return contextlib.closing(PieceSpool(folder, most_bytes, Notices()))


def add(spool, numbers, level=5, cutting=None, is_late=True):
    topic, cutting = "shakepick/v1/XX.A/waveform", cutting or numbers[0]
    parcels = [Parcel(topic, b"%1500d" % number, cutting, level, True) for number in numbers]
    spool.add(parcels, "the state", is_late=is_late)


def emptied(spool):
    payloads = []
    for entry in iter(spool.first, None):
        payloads.append(entry.payload.strip())
        spool.remove(entry)
    return [int(text) for text in payloads if text.isdecimal()]


def test_pieces_outlive_a_restart_and_go_live_first_and_then_by_strength(tmp_path):
    with opened(tmp_path) as spool:
        add(spool, [1, 2], level=5)
        add(spool, [3], level=4)
        add(spool, [4], level=9, cutting=3)
        add(spool, [5], level=1, is_late=False)
    with opened(tmp_path) as spool:
        assert (spool.depth, spool.state) == (5, "the state")
        assert emptied(spool) == [5, 3, 4, 1, 2]
        assert spool.depth == 0


def test_a_full_spool_keeps_the_strongest_and_then_the_newest(tmp_path, caplog):
    with opened(tmp_path, 200_000) as spool:
        add(spool, [0], level=9)
        for first in range(1, 300, 10):
            add(spool, range(first, first + 10))
        depth = spool.depth
    assert (tmp_path / "cuttings.sqlite").stat().st_size <= 200_000
    with opened(tmp_path) as spool:
        assert depth > 60 and emptied(spool) == [0, *range(302 - depth, 301)]
    assert "dropping its weakest" in caplog.text


def test_the_last_of_the_disk_is_left_to_picks(tmp_path, monkeypatch):
    with opened(tmp_path) as spool:
        add(spool, [0])
        monkeypatch.setattr(spool, "_free_bytes", lambda: 1_000_000)
        add(spool, [1], level=9)
        add(spool, range(2, 500))
        spool.tidy()
        assert not list(tmp_path.iterdir())
        monkeypatch.undo()
        spool.tidy()
    with opened(tmp_path) as spool:
        assert emptied(spool) == [1, *range(368, 500)]  # what memory had room for


def test_a_later_versions_file_is_left_alone_and_pieces_still_go(tmp_path, caplog):
    with contextlib.closing(sqlite3.connect(str(tmp_path / "cuttings.sqlite"))) as database:
        database.execute("PRAGMA user_version = 2")
    before = (tmp_path / "cuttings.sqlite").read_bytes()
    with opened(tmp_path) as spool:
        add(spool, [1])
        assert emptied(spool) == [1]
    assert (tmp_path / "cuttings.sqlite").read_bytes() == before and "too new" in caplog.text


@pytest.mark.parametrize("seed", SEEDS)
def test_no_damage_stops_later_pieces(tmp_path, seed):
    dice, file = random.Random(seed), tmp_path / "cuttings.sqlite"
    with opened(tmp_path) as spool:
        add(spool, range(10))
    whole = file.read_bytes()
    for _ in range(60):
        damaged = bytearray(whole)
        for _ in range(dice.choice([1, 5, 50])):
            near_page_edge = (dice.randrange(0, len(whole), 4096) + dice.randrange(-200, 100)) % len(whole)
            damaged[near_page_edge] = dice.randrange(256)
        file.write_bytes(damaged)
        with opened(tmp_path) as spool:
            spool.tidy()
            emptied(spool)
            add(spool, [77])
            assert 77 in emptied(spool)
