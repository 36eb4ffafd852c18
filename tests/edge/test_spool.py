import random
import shutil
import sqlite3

import pytest

from shakepick.edge.errors import StationError
from shakepick.edge.station.spool_file import SPOOL_NAME
from support.fuzz import SEEDS
from support.spooling import ids, open_spool, picks


def waiting_ids(spool):
    spool.rewind()
    return [entry.id for entry in spool.take(10_000)]


def limit_pages(spool, pages):
    """SQLite then fails as it does on a full disk."""
    spool._file._database.execute(f"PRAGMA max_page_count = {pages}")


def test_picks_stay_until_they_are_removed(tmp_path):
    with open_spool(tmp_path) as spool:
        spool.add(picks(1, 2, 3, 2), {"bookmark": "here"})
        assert [[entry.id for entry in spool.take(2)] for _ in range(3)] == [ids(1, 2), ids(3), []]
        spool.remove(ids(2))
    with open_spool(tmp_path) as spool:
        assert (waiting_ids(spool), spool.depth, spool.note("bookmark")) == (ids(1, 3), 2, "here")


def test_a_full_spool_drops_its_oldest_and_says_so(tmp_path, caplog):
    with open_spool(tmp_path, max_picks=3) as spool:
        for pick in picks(*range(5)):
            spool.add([pick])
        assert (waiting_ids(spool), spool.dropped) == (ids(2, 3, 4), 2)
    assert "dropped its oldest picks, 2 so far" in caplog.text


def test_the_files_stay_small_and_an_idle_spool_writes_nothing(tmp_path):
    with open_spool(tmp_path) as spool:
        for first in range(0, 6000, 100):
            spool.add(picks(*range(first, first + 100)), {"bookmark": "here"})
            spool.remove(ids(*range(first, first + 100)))
        before = {path: path.read_bytes() for path in tmp_path.glob("*") if not path.name.endswith("shm")}
        spool.add([], {"bookmark": "here"})
        assert spool.take(10) == []
        assert all(path.read_bytes() == content for path, content in before.items())
    assert sum(map(len, before.values())) < 1_200_000


def test_a_power_cut_anywhere_in_a_write_spares_the_earlier_picks(tmp_path):
    live, dice = tmp_path / "live", random.Random(0)
    live.mkdir()
    log_path = live / f"{SPOOL_NAME}-wal"
    with open_spool(live) as spool:
        spool.add(picks(1, 2))
        written = log_path.stat().st_size
        spool.add(picks(3))
        log = log_path.read_bytes()
        for cut in dice.sample(range(written, len(log) - 20), 12):
            card = tmp_path / str(cut)
            card.mkdir()
            shutil.copy(live / SPOOL_NAME, card)
            (card / log_path.name).write_bytes(log[:cut] + dice.choice([b"", b"\xff" * (len(log) - cut)]))
            with open_spool(card) as rebooted:
                rebooted.add(picks(4))
                assert waiting_ids(rebooted) == ids(1, 2, 4)


def test_on_a_full_disk_picks_wait_in_memory_and_are_saved_later(tmp_path, caplog):
    with open_spool(tmp_path) as spool:
        spool.add(picks(0))
        limit_pages(spool, 1)
        spool.add(picks(*range(1, 100)))
        assert "disk is full" in caplog.text
        assert waiting_ids(spool) == ids(*range(100))
        spool.remove(ids(0, 1))
        limit_pages(spool, 10_000)
        spool.add(picks(100))
    with open_spool(tmp_path) as spool:
        assert waiting_ids(spool) == ids(*range(2, 101))


def test_memory_is_bounded_while_the_disk_is_full(tmp_path):
    with open_spool(tmp_path, max_picks=50) as spool:
        limit_pages(spool, 1)
        spool.add(picks(*range(80)))
        assert (waiting_ids(spool), spool.dropped) == (ids(*range(30, 80)), 30)


def test_a_file_that_is_no_database_is_set_aside(tmp_path, caplog):
    (tmp_path / SPOOL_NAME).write_bytes(b"\xff" * 5000)
    with open_spool(tmp_path) as spool:
        spool.add(picks(1))
    with open_spool(tmp_path) as spool:
        assert waiting_ids(spool) == ids(1)
    assert "is damaged" in caplog.text
    assert (tmp_path / f"{SPOOL_NAME}.damaged").exists()


def test_the_picks_around_a_ruined_page_are_rescued(tmp_path, caplog):
    with open_spool(tmp_path) as spool:
        spool.add(picks(*range(200)))
    content = bytearray((tmp_path / SPOOL_NAME).read_bytes())
    page_start = content.index(b'{"id":"' + ids(100)[0].encode()) // 4096 * 4096
    content[page_start : page_start + 4096] = bytes(4096)
    (tmp_path / SPOOL_NAME).write_bytes(content)
    with open_spool(tmp_path) as spool:
        waiting_ids(spool)
        rescued = waiting_ids(spool)
        assert 185 < len(rescued) < 200
        assert rescued == sorted(rescued)
        with open_spool(tmp_path) as after_a_kill:
            assert waiting_ids(after_a_kill) == rescued
    assert f"rescued {len(rescued)} picks" in caplog.text


@pytest.mark.parametrize("seed", [31, 141, 346, *range(5 * len(SEEDS))])
def test_no_damage_stops_the_spool(tmp_path, seed):
    with open_spool(tmp_path) as spool:
        spool.add(picks(*range(30)), {"bookmark": "here"})
    dice, content = random.Random(seed), bytearray((tmp_path / SPOOL_NAME).read_bytes())
    for _ in range(dice.choice([1, 10, 100])):
        content[dice.randrange(100, len(content))] = dice.randrange(256)
    (tmp_path / SPOOL_NAME).write_bytes(content)
    with open_spool(tmp_path) as spool:
        spool.add(picks(99))
        assert ids(99)[0] in waiting_ids(spool) + waiting_ids(spool)


def test_a_later_versions_spool_is_left_alone(tmp_path):
    database = sqlite3.connect(tmp_path / SPOOL_NAME)
    database.execute("PRAGMA user_version = 2")
    database.close()
    before = (tmp_path / SPOOL_NAME).read_bytes()
    with pytest.raises(StationError, match="too new"):
        open_spool(tmp_path)
    assert (tmp_path / SPOOL_NAME).read_bytes() == before
