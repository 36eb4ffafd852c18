"""After a failed upgrade, release 0.1.0 must go on with the catalogue that this one has migrated."""

import gzip
import io
import json
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from shakepick.central.catalogue import database, events, magnitudes, picks
from shakepick.central.magnitude import Magnitude
from support.networks import Earthquake, network, place
from support.shaking import save_events, true_event
from support.shared import CHECKOUT

RELEASE = "1f43e36"
OLD_SERVICE = """
import dataclasses, json, pathlib, sys
from shakepick.central.catalogue import database, events, picks, stations
from shakepick.central.messages import event_to_dict
assert database.__file__.startswith(sys.path[0] or str(pathlib.Path.cwd()))
connection = database.open_for_writing(pathlib.Path(sys.argv[1]))
last = list(events.between(connection, *database.ALL_TIME_NS))[-1]
pick = dataclasses.replace(last.arrivals[0].pick, station="NEW")
with database.transaction(connection):
    picks.add(connection, pick)
    stations.note_pick(connection, pick, 0)
    events.save(connection, [last, dataclasses.replace(last, id="by-the-old", arrivals=())])
print(json.dumps([event_to_dict(last), len(list(picks.between(connection, *database.ALL_TIME_NS)))]))
"""


@pytest.fixture
def release(tmp_path):
    archive = subprocess.run(
        ["git", "archive", RELEASE, "central", "edge"], cwd=CHECKOUT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("needs the release's source, from the project's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
        source.extractall(tmp_path / "release/shakepick")
    (tmp_path / "release/shakepick/__init__.py").touch()
    return tmp_path / "release"


def test_the_release_goes_on_with_every_pick_and_the_next_upgrade_too(tmp_path, release):
    written = gzip.decompress((Path(__file__).with_name("data") / "format-1.sqlite.gz").read_bytes())
    (tmp_path / database.FILE_NAME).write_bytes(written)
    with closing(database.open_for_writing(tmp_path)) as catalogue:
        save_events(catalogue, [true_event("new", Earthquake(*place(2, 1), time_s=9000), network(6))])
        magnitudes.save(catalogue, "new", Magnitude(3.0, 0.1, 6), ())
        pick_count = len(list(picks.between(catalogue, *database.ALL_TIME_NS)))

    old = subprocess.run(
        [sys.executable, "-c", OLD_SERVICE, tmp_path], cwd=release, capture_output=True, text=True
    )
    assert old.returncode == 0, old.stderr
    event, old_pick_count = json.loads(old.stdout)
    assert (event["id"], len(event["picks"]), old_pick_count) == ("new", 12, pick_count + 1)

    with closing(database.open_for_writing(tmp_path)) as catalogue:
        assert events.find(catalogue, "new").magnitude.value == 3.0
        assert events.find(catalogue, "by-the-old").magnitude is None
        assert len(list(picks.between(catalogue, *database.ALL_TIME_NS))) == pick_count + 1
